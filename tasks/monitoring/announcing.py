"""Record how a run ends, and carry any trouble to the report and the alerts."""

import logging
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path

from filelock import FileLock

from wearcast.models.core.errors import InputError
from wearcast.tasks.alerts.sending import send_troubles, undelivered
from wearcast.tasks.core.files import replacing
from wearcast.tasks.monitoring.health import Job, read_health, updating_health
from wearcast.tasks.monitoring.troubles import Trouble, troubles
from wearcast.tasks.report.notices import read_head, with_notices
from wearcast.tasks.report.revision import lag_notices
from wearcast.tasks.settings.operations import AlertOptions
from wearcast.tasks.store.workspace import Workspace

LONGEST_CAUSE = 600  # characters


@contextmanager
def monitored(root: Path, name: str) -> Iterator[None]:
    """Around a whole evaluation or retraining, the reading of params.yaml included."""
    workspace = _opened(root)
    with updating_health(root) as health:
        health.jobs[name] = health.jobs.get(name, Job()).begun()
        if workspace:
            health.alerts = asdict(workspace.settings.alerts)
    try:
        yield
    except Exception as failure:
        cause = str(failure) if isinstance(failure, InputError | OSError) else repr(failure)
        with updating_health(root) as health:
            health.jobs[name] = health.jobs.get(name, Job()).failing(cause[:LONGEST_CAUSE], time.time())
        announce(root)
        raise
    except BaseException:  # stopped on purpose
        with updating_health(root) as health:
            health.jobs[name] = replace(health.jobs.get(name, Job()), process=None)
        raise
    with updating_health(root) as health:
        health.jobs[name] = health.jobs.get(name, Job()).done()
        if "evaluate" in health.jobs:  # a retraining evaluates too
            health.jobs["evaluate"] = replace(health.jobs["evaluate"], failing_since=None)
    announce(root)


def announce(root: Path, excused_until: float = 0) -> list[Trouble]:
    """Alert once of each trouble, and bring the report's notices up to date."""
    workspace = _opened(root)
    found = troubles(root, workspace, excused_until)
    with suppress(InputError, OSError):
        if found:
            options = workspace.settings.alerts if workspace else AlertOptions(**read_health(root).alerts)
            told = {trouble.key: (trouble.kind, trouble.text) for trouble in found}
            if problem := send_troubles(told, root, options).problem:
                logging.getLogger("wearcast").warning(problem)
    with suppress(InputError, OSError):
        renew_notices(root)
    return found


def notices(root: Path) -> list[str]:
    """All that a reader of the forecasts must be told first."""
    return [*(trouble.text for trouble in troubles(root, _opened(root))), *undelivered(root)]


@contextmanager
def editing_report(root: Path) -> Iterator[None]:
    """A run that hangs keeps the workspace's lock, so the page has one of its own."""
    with FileLock(root / ".wearcast" / "report.lock"):
        yield


def renew_notices(root: Path) -> None:
    path = root / "reports" / "index.html"
    with editing_report(root):
        if not path.exists():
            return
        with path.open("rb") as page:
            head = read_head(page)
            rest = page.tell()
        if (renewed := with_notices(head, [*lag_notices(_opened(root)), *notices(root)])) != head:
            with replacing(path) as temporary, path.open("rb") as page, temporary.open("wb") as new:
                new.write(renewed.encode())
                page.seek(rest)
                shutil.copyfileobj(page, new)


def _opened(root: Path) -> Workspace | None:
    with suppress(InputError):
        return Workspace.open(root)
    return None
