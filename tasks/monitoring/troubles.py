"""Runs that failed, or that are overdue."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

from wearcast.tasks.monitoring.health import Health, read_health
from wearcast.tasks.settings.operations import interval_of
from wearcast.tasks.store.forecasts import evaluated_at
from wearcast.tasks.store.workspace import Workspace

NOUNS = {"evaluate": "evaluation", "retrain": "retraining"}
LONGEST_GRACE = 3600  # seconds, beside the time that a run takes


@dataclass(frozen=True)
class Trouble:
    kind: str  # "run failed" or "run overdue"
    key: str  # the same for as long as it lasts
    text: str


def failures(health: Health) -> list[Trouble]:
    found = []
    for name, job in health.jobs.items():
        if job.failing_since:
            since = (
                f", like every one since {moment(job.failing_since)}"
                if job.failing_since < job.failed
                else ""
            )
            effect = (
                "These forecasts may be out of date." if name == "evaluate" else "No newer model was tried."
            )
            text = f"The {NOUNS[name]} of {moment(job.failed)} failed{since}. {effect} Cause: {job.cause}"
            found.append(Trouble("run failed", f"{name} {job.failing_since}", text))
    return found


def troubles(root: Path, workspace: Workspace | None, excused_until: float = 0) -> list[Trouble]:
    """Without a workspace, as when params.yaml is broken, only failures are known.

    Nothing is overdue whose time, counted from `excused_until`, has not yet run out.
    """
    health = read_health(root)
    found = failures(health)
    for name, last in _last_runs(workspace, health).items() if workspace else ():
        assert workspace is not None
        limit = deadline(workspace, name, max(last, excused_until))
        if limit and time.time() > limit and not (name in health.jobs and health.jobs[name].failing_since):
            text = (
                f"The {NOUNS[name]} is overdue: none has finished since {moment(last)}, though "
                f"schedule.{name} is {getattr(workspace.settings.schedule, name)!r}. Check that "
                "`wearcast serve`, or your cron job, is running."
            )
            found.append(Trouble("run overdue", f"{name} after {last}", text))
    return found


def deadline(workspace: Workspace, name: str, last: float) -> float | None:
    """When the run after one that ended at `last` is overdue. None if none is expected."""
    health = read_health(workspace.root)
    options = workspace.settings.schedule
    schedule = getattr(options, name)
    if schedule is None or (workspace.simulated and health.first_served is None):  # a demonstration may rest
        return None
    if interval := interval_of(schedule):
        due = last + interval.total_seconds()
        period = interval.total_seconds()
    elif times := _next_two(schedule, last, options.timezone):
        due = times[0]
        period = times[1] - times[0]
    else:
        return None
    return (
        due + min(period, LONGEST_GRACE) + 2 * max((job.seconds for job in health.jobs.values()), default=0)
    )


def moment(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"


def _last_runs(workspace: Workspace, health: Health) -> dict[str, float]:
    """Only `serve` retrains on a schedule, so without it no retraining is expected."""
    evaluated = evaluated_at(workspace)
    retrain = health.jobs.get("retrain")
    last = {
        "evaluate": evaluated.timestamp() if evaluated else health.first_served,
        "retrain": health.first_served and max(health.first_served, (retrain and retrain.succeeded) or 0),
    }
    return {name: when for name, when in last.items() if when}


def _next_two(expression: str, after: float, timezone: str) -> tuple[float, float] | None:
    from wearcast.tasks.core.cron import due_times

    return next(pairwise(due_times(expression, after, timezone)), None)
