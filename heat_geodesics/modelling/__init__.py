"""Turns distance into curves, cuts, selections and regions."""
