"""What every other folder builds on: lives, units, forecasts and options."""
