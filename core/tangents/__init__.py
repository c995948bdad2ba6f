"""Directions on a surface: transport, the log map, tight loops and the sides of a broken curve."""
