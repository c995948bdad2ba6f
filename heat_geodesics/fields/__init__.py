"""What a field is, and what it stores."""
