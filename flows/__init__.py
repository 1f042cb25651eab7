"""Prefect flows and deployments: order, fan-out and schedule."""

from wearcast.flows.foreground import run

__all__ = ["run"]
