"""Prefect flows and deployments: order, fan-out and schedule."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def run(workspace: str | os.PathLike[str] = ".", *, progress: bool = False) -> pd.DataFrame:
    """Ingest, train, register, evaluate and report.

    Parameters
    ----------
    workspace : path
    progress : bool, default False
        Show each step on standard error.

    Returns
    -------
    DataFrame
        One row for each asset, most urgent first.

    Examples
    --------
    >>> table = wearcast.run(workspace)
    >>> list(table["status"])
    ['urgent', 'ok', 'ok']
    """
    from wearcast.flows.foreground import run_here

    return run_here(os.fspath(workspace), progress)
