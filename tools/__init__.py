"""The project's commands. Start at dev.py."""
