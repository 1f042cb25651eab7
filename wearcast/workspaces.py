"""The commands of a workspace as functions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from wearcast.tasks import steps
from wearcast.tasks.core.batches import threaded
from wearcast.tasks.store.workspace import Workspace

Folder = Path | str


def init(
    folder: Folder,
    *,
    template: str | None = None,
    data: Folder | None = None,
    threshold: float | None = None,
    watch: bool = False,
    settings: Mapping[str, Any] | None = None,
    **reading: Any,
) -> Path:
    """Make a workspace, with git and DVC set up.

    Parameters
    ----------
    folder : path
    template : str, optional
        By default "table" with `data`, and without it "ballscrew", which is simulated.
    data : path, optional
        The readings. Beside `history`, `events` or `outcome` they are the fleet's, as in `predict`.
    threshold : float, optional
        The wear at failure.
    watch : bool, default False
        All of `data` is in service, and is watched until events bring the first failure.
    settings : dict, optional
        Anything else to write into params.yaml, laid out as it is.
    **reading
        Any key under `data` in params.yaml, such as `history`, `events` or `wear`.

    Returns
    -------
    Path
        Of the workspace.

    Examples
    --------
    >>> fleet.to_csv("fleet.csv", index=False)
    >>> history.to_csv("history.csv", index=False)
    >>> root = wearcast.init("cracks", data="fleet.csv", history="history.csv", wear="crack_mm", threshold=20)
    >>> wearcast.check(workspace=root).is_enough
    True
    """
    from wearcast.tasks.settings.layers import given, layered
    from wearcast.tasks.templates import as_changes
    from wearcast.tasks.templates.creation import init_workspace

    changes = as_changes(layered(settings, {"data": given(**reading), "model": given(threshold=threshold)}))
    template = template or (changes.get("data.format", "table") if data else "ballscrew")
    return init_workspace(Path(folder), template, data, changes, watch).root


def step(name: str, workspace: Folder = ".") -> str:
    """Run one step alone, as `dvc repro` does.

    Parameters
    ----------
    name : str
        simulate, ingest, extract, select, train, register, evaluate or report.
    workspace : path

    Returns
    -------
    str
        What it did.

    Examples
    --------
    >>> wearcast.step("extract", workspace)
    '6 lives in history, 3 in service.'
    """
    from wearcast.models.core.errors import unknown_name

    if name not in steps.ORDER:
        raise unknown_name("step", name, steps.ORDER)
    return steps.load(name)(Workspace.open(Path(workspace)), threaded).summary


def evaluate(workspace: Folder = ".", *, as_of: float | str | None = None) -> pd.DataFrame:
    """Take in new readings and forecast with the champion. Sends no alerts.

    Parameters
    ----------
    workspace : path
    as_of : float or str, optional
        Use only readings up to this age, or this date.

    Returns
    -------
    DataFrame
        One row for each asset, most urgent first, as in reports/fleet.csv.

    Examples
    --------
    >>> wearcast.evaluate(workspace, as_of=10)["time"].tolist()
    [10.0, 10.0, 10.0]
    """
    opened = Workspace.open(Path(workspace))
    with opened.lock():
        for name in ("ingest", "extract"):
            steps.load(name)(opened, threaded)
        return steps.load("evaluate")(opened, threaded, as_of=as_of).table


def promote(version: int | str = "challenger", workspace: Folder = ".", *, kind: str = "") -> int:
    """Make a model version the champion, if it loads. The next evaluation uses it.

    Parameters
    ----------
    version : int or str, default "challenger"
        Its number or its alias.
    workspace : path
    kind : str, optional
        Whose version it is, where each kind has a model.

    Returns
    -------
    int
        The champion's number.

    Examples
    --------
    >>> wearcast.promote(1, workspace)
    1
    """
    from wearcast.tasks.registry import champion
    from wearcast.tasks.store.kinds import chosen_kind

    return champion.promote(chosen_kind(Workspace.open(Path(workspace)), kind), version).number


def status(workspace: Folder = ".") -> pd.DataFrame:
    """The latest fleet table, without evaluating or waiting for a run.

    Parameters
    ----------
    workspace : path

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> list(wearcast.status(workspace)["asset"])
    ['C', 'B', 'A']
    """
    from wearcast.tasks.store.forecasts import read_latest

    return read_latest(Workspace.open(Path(workspace))).table


def sql(query: str, workspace: Folder = ".") -> pd.DataFrame:
    """Query the warehouse.

    Parameters
    ----------
    query : str
        DuckDB's SQL, on views such as `assets`, `readings` and `forecasts`.
    workspace : path

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> wearcast.sql("SELECT count(*) AS lives FROM assets", workspace)
       lives
    0      9
    """
    import duckdb

    from wearcast.models.core.errors import InputError
    from wearcast.tasks.store.warehouse import ask

    try:
        return ask(Workspace.open(Path(workspace)), lambda connection: connection.execute(query).df())
    except duckdb.Error as cause:
        raise InputError(str(cause)) from None
