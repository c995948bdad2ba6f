"""Fields: named recipes that are saved with a mesh, and the work that follows from them."""
