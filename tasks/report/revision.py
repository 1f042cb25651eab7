"""Whether reports/index.html still shows the workspace as it is. The page states what it was made from."""

import re
from pathlib import Path

from wearcast.tasks.entries.alarms import has_ended
from wearcast.tasks.entries.log import EntryLog
from wearcast.tasks.store.forecasts import evaluated_at, latest_path
from wearcast.tasks.store.parquet import digest, file_digest, read_header
from wearcast.tasks.store.workspace import Workspace

HEAD = 1024  # bytes of the page, which hold its revision
_STATED = re.compile(rb'<meta name="revision" content="(\w+)">')


def page_path(root: Path) -> Path:
    return root / "reports" / "index.html"


def revision(workspace: Workspace) -> str:
    """A digest of the forecasts, then one of all else that may change between two runs."""
    log = EntryLog(workspace.root)
    plan = workspace.reports / "plan.csv"
    rest = digest(
        evaluated_at(workspace),
        file_digest(plan) if plan.exists() else None,
        [entry.id for entry in log.actions()],
        [has_ended(entry.rows[0]) for entry in log.standing("shelve")],
    )
    return _of_forecasts(workspace) + rest


def _of_forecasts(workspace: Workspace) -> str:
    return digest(read_header(latest_path(workspace)))


def lag_notices(workspace: Workspace | None) -> list[str]:
    """For the page as a file, which `wearcast evaluate` alone leaves behind the table beside it."""
    if workspace is None or not latest_path(workspace).exists():
        return []
    stated = stated_revision(workspace.root)
    if stated is None or stated.startswith(_of_forecasts(workspace)):
        return []
    return ["There are newer forecasts in fleet.csv than this page shows. `wearcast report` renews it."]


def stated_revision(root: Path) -> str | None:
    """None if there is no page, or one of an earlier release."""
    if not page_path(root).exists():
        return None
    with page_path(root).open("rb") as page:
        stated = _STATED.search(page.read(HEAD))
    return stated[1].decode() if stated else None


def is_outdated(workspace: Workspace) -> bool:
    """False while there is no forecast to report."""
    return latest_path(workspace).exists() and stated_revision(workspace.root) != revision(workspace)
