"""What every other folder builds on: files, limits and batches."""
