"""How wear advances."""
