"""Accurate and exact distance on triangles, and shortest paths."""
