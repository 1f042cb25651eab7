"""What really happened after the forecasts that a workspace made."""
