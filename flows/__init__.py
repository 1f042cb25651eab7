"""Prefect flows and deployments: order, fan-out and schedule."""
