"""Factors sparse systems, and solves with them."""
