"""Each step as a named Prefect task."""

from collections.abc import Callable
from typing import Any

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from wearcast.flows.cluster import mapper_for
from wearcast.flows.progress import current_watcher
from wearcast.flows.retrying import RETRY_ON_IO
from wearcast.tasks import steps
from wearcast.tasks.store.workspace import Workspace


def _as_task(name: str) -> Callable[[Workspace], Any]:
    # Steps know best what is up to date, so Prefect caches nothing.
    @task(name=name, cache_policy=NO_CACHE, persist_result=False, **RETRY_ON_IO)
    def step(workspace: Workspace) -> Any:
        return _perform(name, workspace)

    return step


def _perform(name: str, workspace: Workspace) -> Any:
    watcher = current_watcher()
    watcher.began(name)
    with mapper_for(workspace.settings.cluster, name) as mapper:
        result = steps.load(name)(workspace, mapper=mapper, progress=watcher.advanced)
    watcher.finished(name, result.summary)
    get_run_logger().info(result.summary)
    return result


simulate = _as_task("simulate")
ingest = _as_task("ingest")
extract = _as_task("extract")
select = _as_task("select")
train = _as_task("train")
register = _as_task("register")
evaluate = _as_task("evaluate")
report = _as_task("report")
