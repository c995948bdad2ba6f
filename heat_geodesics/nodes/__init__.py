"""Node groups that read a field, and set-ups made of them."""
