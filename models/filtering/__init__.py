"""The one particle filter and first-passage routine that every particle method uses."""
