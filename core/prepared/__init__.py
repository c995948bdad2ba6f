"""A mesh with what has been built to measure on it, in its own numbers and units."""
