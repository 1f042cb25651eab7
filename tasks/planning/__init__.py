"""The maintenance plan: from forecasts, windows and settings to dated jobs."""
