"""The steps, and all input and output."""
