"""Follows a Subdivision Surface modifier without having Blender subdivide on the CPU."""
