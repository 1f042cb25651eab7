"""The steps, one module each. The Prefect flows, the DVC stages and the command line all call these.

Every step is `step(workspace, mapper=map, progress=quiet)`. It holds the workspace's lock, may be run again
at any time, and returns a result whose `summary` says what it did.
"""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

ORDER = ("simulate", "ingest", "extract", "select", "train", "register", "evaluate", "report")
MOST_WARNINGS = 10


@dataclass(frozen=True)
class Done:
    summary: str


def load(name: str) -> Callable[..., Any]:
    """A step by its name. Only then are its libraries imported."""
    return getattr(import_module(f"{__name__}.{name}"), name)


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def warn_of(warnings: Iterable[str]) -> None:
    """Each once, and no more than a person will read."""
    distinct = list(dict.fromkeys(warnings))
    log = logging.getLogger("wearcast")
    for warning in distinct[:MOST_WARNINGS]:
        log.warning("%s", warning)
    if len(distinct) > MOST_WARNINGS:
        log.warning("And %s.", counted(len(distinct) - MOST_WARNINGS, "more warning"))
