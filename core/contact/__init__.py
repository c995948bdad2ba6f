"""Where other things touch a surface, and when they first did."""
