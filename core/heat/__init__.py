"""The heat method: its three steps, and the operators of each kind of shape."""
