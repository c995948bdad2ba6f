"""Approximate distance from a few compiled calls: Dijkstra, then triangular solves."""
