"""A law of wear learned from the fleet, for paths that no formula fits."""
