"""Results as tables: on a terminal, as CSV and as JSON."""
