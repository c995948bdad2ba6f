"""Exact distance: windows, and how they cross faces and junctions."""
