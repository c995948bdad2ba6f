"""Follows changes in the scene and in the panel."""
