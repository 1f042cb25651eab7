"""`auto`: methods tried on held-out lives, then weighed, pooled and calibrated."""
