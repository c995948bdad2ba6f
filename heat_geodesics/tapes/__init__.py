"""Lengths and girths along the surface."""
