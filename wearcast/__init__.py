"""Remaining useful life with calibrated intervals. The names in `__all__` are the public API."""

from importlib import import_module
from typing import Any

from wearcast.tasks.offline import stay_offline

stay_offline()

__version__ = "0.1.0"

# Loaded on first use, so that `wearcast --help` imports nothing heavy.
_HOMES = {
    "InputError": "wearcast.models.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wearcast' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
