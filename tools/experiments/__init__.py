"""The experiments of "Geodesics in Heat", repeated."""
