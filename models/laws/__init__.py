"""Laws of wear: one file each, a `Law` and the function that fits its prior."""
