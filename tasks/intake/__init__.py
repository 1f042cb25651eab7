"""What only a workspace needs of its sources: which files are ready, and what is kept of the small tables."""
