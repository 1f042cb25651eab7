"""The commands that need no workspace."""
