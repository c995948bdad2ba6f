"""Images that are wrapped round a spot, through UV maps of their own."""
