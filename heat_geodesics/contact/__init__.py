"""Reads the objects that may touch a surface, as the artist sees them."""
