"""The planner's page and the backtest's plots."""
