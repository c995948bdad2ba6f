"""The public solvers. Each checks its input, and runs an engine to the end."""
