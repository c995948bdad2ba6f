"""Shortest paths through grids, voxels and tetrahedra."""
