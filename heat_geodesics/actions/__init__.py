"""Makes and changes fields."""
