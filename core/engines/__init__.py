"""One for each kind of shape: it builds once, and measures in steps."""
