"""Decals and stripes as small meshes of their own, which are children of their host."""
