"""Tapes that are laid on a mesh: round a limb, or by way of some points."""
