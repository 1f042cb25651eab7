"""Prefect flows and deployments: order, fan-out and schedule."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def run(workspace: str | os.PathLike[str] = ".", *, progress: bool = False) -> pd.DataFrame:
    """Ingest, train, register, evaluate and report. Returns the fleet table, most urgent first.

    With `progress`, each step is shown on standard error.
    """
    from wearcast.flows.foreground import run_here

    return run_here(os.fspath(workspace), progress)
