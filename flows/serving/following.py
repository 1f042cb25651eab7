"""Start an evaluation when an event is entered, so that nobody waits for the schedule to see its effect."""

import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime

import httpx

from wearcast.flows.serving.prefect_server import PrefectApi
from wearcast.models.core.errors import InputError
from wearcast.tasks.entries.awaited import awaited_entries
from wearcast.tasks.monitoring.health import read_health
from wearcast.tasks.store.workspace import Workspace

LOOK_EVERY = 2  # seconds
TIME_TO_START = 30  # seconds, after which a run is asked for again. Prefect skips it if one is at work


def follow_entries(workspace: Workspace, api: PrefectApi, deployments: Mapping[str, str]) -> None:
    """For ever."""
    while True:
        time.sleep(LOOK_EVERY)
        with suppress(InputError, OSError, httpx.HTTPError):  # a scheduled run will report what is wrong
            if needs_evaluation(workspace):
                api.request("POST", f"/deployments/{deployments['evaluate']}/create_flow_run", json={})
                time.sleep(TIME_TO_START)


def needs_evaluation(workspace: Workspace) -> bool:
    """Not if one has started since the entry: should that one fail, so would the next."""
    awaited = awaited_entries(workspace)
    if not awaited:
        return False
    entered = datetime.fromisoformat(awaited[-1].at).timestamp()
    jobs = read_health(workspace.root).jobs.values()
    return all(job.process is None and job.started < entered for job in jobs)
