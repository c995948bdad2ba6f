"""Arrays, checks, progress and memory. Knows no geometry."""
