"""The page as it is served: made anew if it lags behind the workspace, and with the means to act."""

import threading
from contextlib import suppress
from pathlib import Path

from filelock import Timeout

from wearcast.models.core.errors import InputError
from wearcast.tasks import steps
from wearcast.tasks.monitoring.announcing import notices
from wearcast.tasks.report.acting import with_acting
from wearcast.tasks.report.notices import with_notices
from wearcast.tasks.report.revision import is_outdated, page_path
from wearcast.tasks.store.workspace import Workspace

NO_REPORT = (
    '<!doctype html><meta charset="utf-8"><meta http-equiv="refresh" content="15"><title>wearcast</title>'
    "<main><p>There is no report yet. It appears here when the first run ends.</p></main>"
)
LAGS = "There are newer forecasts or entries than this page shows."

# The workspace's lock is re-entrant for a whole process, so it does not keep two requests apart.
_rendering = threading.Lock()


def live_page(root: Path) -> tuple[str, int]:
    """With its HTTP status."""
    troubles = [*bring_up_to_date(root), *notices(root)]
    if not page_path(root).exists():
        return with_notices(NO_REPORT, troubles), 503
    return with_acting(with_notices(page_path(root).read_bytes().decode(), troubles)), 200


def bring_up_to_date(root: Path) -> list[str]:
    """Returns why it could not be. It never waits for a run."""
    workspace = None
    with suppress(InputError):  # the next run reports a broken params.yaml
        workspace = Workspace.open(root)
    with _rendering:
        try:
            if workspace and is_outdated(workspace):
                with workspace.lock(wait=False):
                    steps.load("report")(workspace)
        except Timeout:
            return [f"{LAGS} It is renewed when the run that is at work has ended."]
        except (InputError, OSError) as cause:
            return [f"{LAGS} It could not be renewed: {cause}"]
    return []
