"""What follows from a distance."""
