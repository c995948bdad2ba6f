"""Moves arrays into and out of Blender data. Knows nothing of fields."""
