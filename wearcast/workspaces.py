"""The commands of a workspace as functions."""

from pathlib import Path

import pandas as pd

from wearcast.tasks import steps
from wearcast.tasks.core.batches import threaded
from wearcast.tasks.store.workspace import Workspace

Folder = Path | str


def init(folder: Folder, *, template: str | None = None, data: Folder | None = None) -> Path:
    """Make a workspace, with git and DVC set up, and return its path."""
    from wearcast.tasks.templates.creation import init_workspace

    source = None if data is None else Path(data).expanduser()
    return init_workspace(Path(folder), template or ("table" if data else "ballscrew"), source).root


def step(name: str, workspace: Folder = ".") -> str:
    """Run one step alone, as `dvc repro` does, and return what it did."""
    from wearcast.models.core.errors import unknown_name

    if name not in steps.ORDER:
        raise unknown_name("step", name, steps.ORDER)
    return steps.load(name)(Workspace.open(Path(workspace)), threaded).summary


def evaluate(workspace: Folder = ".", *, as_of: float | str | None = None) -> pd.DataFrame:
    """Take in new readings and forecast with the champion. Sends no alerts."""
    opened = Workspace.open(Path(workspace))
    with opened.lock():
        for name in ("ingest", "extract"):
            steps.load(name)(opened, threaded)
        return steps.load("evaluate")(opened, threaded, as_of=as_of).table


def status(workspace: Folder = ".") -> pd.DataFrame:
    """The latest fleet table."""
    from wearcast.tasks.store.forecasts import read_latest

    return read_latest(Workspace.open(Path(workspace))).table


def sql(query: str, workspace: Folder = ".") -> pd.DataFrame:
    """Query the warehouse."""
    import duckdb

    from wearcast.models.core.errors import InputError
    from wearcast.tasks.store.warehouse import ask

    try:
        return ask(Workspace.open(Path(workspace)), lambda connection: connection.execute(query).df())
    except duckdb.Error as cause:
        raise InputError(str(cause)) from None
