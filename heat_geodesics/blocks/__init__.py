"""Whose a data-block is, and whether the add-on may change it."""
