"""Quiet an asset's alerts for a time."""

from datetime import date
from pathlib import Path


def shelve(asset: str, workspace: Path | str = ".", *, until: date | str, reason: str, by: str = "") -> str:
    """Quiet an asset's alerts until a date, or until it gets worse. It stays in the table and on the page.

    Parameters
    ----------
    asset : str
    workspace : path
    until : date or str
        A date, which counts to its end, or a date and time.
    reason : str
    by : str, optional
        Who shelves it.

    Returns
    -------
    str
        The id of the entry in the workspace's log, by which it can be undone.

    Examples
    --------
    >>> entry = wearcast.shelve("C", workspace, until="2099-01-31", reason="The spare is on its way")
    >>> len(entry)
    16
    """
    from wearcast.tasks.entries import alarms
    from wearcast.tasks.store.workspace import Workspace

    return alarms.shelve(Workspace.open(workspace), str(asset), str(until), reason, by).entry.id
