"""Modules of the user: finding them, deciding whether they may run, and storing their objects."""
