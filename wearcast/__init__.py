"""Remaining useful life with calibrated intervals. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wearcast.tasks.core.offline import stay_offline

if TYPE_CHECKING:
    from wearcast.api import backtest, check, features, fit, forecast, load, predict, rank_features
    from wearcast.flows import run
    from wearcast.life_data import Lifetimes, lifetimes
    from wearcast.models.core.errors import InputError
    from wearcast.models.diagnosis.diagnose import diagnose
    from wearcast.models.features.bearing import Bearing, FaultOrders
    from wearcast.models.features.orders import synchronous_averages
    from wearcast.models.filtering.parts import Law, Measurement
    from wearcast.planning import Plan, plan, track_record
    from wearcast.results import Check, FleetForecast, Model
    from wearcast.shelving import shelve
    from wearcast.watching import accept, watch
    from wearcast.workspaces import evaluate, init, promote, sql, status, step

stay_offline()

__version__ = "0.2.0"
__all__ = [
    "Bearing",
    "Check",
    "FaultOrders",
    "FleetForecast",
    "InputError",
    "Law",
    "Lifetimes",
    "Measurement",
    "Model",
    "Plan",
    "accept",
    "backtest",
    "check",
    "diagnose",
    "evaluate",
    "features",
    "fit",
    "forecast",
    "init",
    "lifetimes",
    "load",
    "plan",
    "predict",
    "promote",
    "rank_features",
    "run",
    "shelve",
    "sql",
    "status",
    "step",
    "synchronous_averages",
    "track_record",
    "watch",
]

# Loaded on first use, so that `wearcast --help` imports nothing heavy.
_HOMES = {
    "results": ("Model", "FleetForecast", "Check"),
    "api": ("predict", "forecast", "fit", "load", "check", "backtest", "rank_features", "features"),
    "planning": ("plan", "Plan", "track_record"),
    "life_data": ("lifetimes", "Lifetimes"),
    "workspaces": ("init", "step", "evaluate", "status", "sql", "promote"),
    "shelving": ("shelve",),
    "watching": ("watch", "accept"),
    "flows": ("run",),
    "models.diagnosis.diagnose": ("diagnose",),
    "models.features.bearing": ("Bearing", "FaultOrders"),
    "models.features.orders": ("synchronous_averages",),
    "models.filtering.parts": ("Law", "Measurement"),
    "models.core.errors": ("InputError",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module 'wearcast' has no attribute {name!r}")
