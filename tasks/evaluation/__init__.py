"""The parts of the `evaluate` step: tracking batches of assets, and what is said beside each forecast."""
