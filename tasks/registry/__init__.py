"""Versions of the prognoser in MLflow, and which of them makes the forecasts."""

from wearcast.tasks.registry.catalogue import Registry
from wearcast.tasks.registry.registration import Registration, register
from wearcast.tasks.registry.versions import Candidate, Version

__all__ = ["Candidate", "Registration", "Registry", "Version", "register"]
