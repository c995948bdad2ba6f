"""What is worked out from an engine and its distances: directions, loops and decals."""
