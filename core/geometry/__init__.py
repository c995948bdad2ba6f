"""Shapes, and places on them."""
