"""Images that fields are baked to."""
