"""Operators, panels and menus. They hold no logic: each calls what the console calls."""
