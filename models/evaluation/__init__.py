"""Backtests on held-out lives, and their scores."""
