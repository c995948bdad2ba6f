"""Cuts decals and stripes out of a surface, and lays their images into textures."""
