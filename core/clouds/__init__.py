"""From bare points to the surface that they sample."""
