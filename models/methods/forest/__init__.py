"""`forest`: a quantile regression forest."""
