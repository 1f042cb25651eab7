"""The whole flow in this process, recorded by a real Prefect server."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib import import_module

import pandas as pd

from wearcast.flows.progress import Watcher, diverted, live_display, watched_by
from wearcast.flows.serving.prefect_server import PrefectApi, any_prefect_server, client_environment
from wearcast.tasks import steps
from wearcast.tasks.core.network import drop_unusable_settings
from wearcast.tasks.store.workspace import Workspace


def run_here(folder: str, progress: bool) -> pd.DataFrame:
    workspace = Workspace.open(folder)
    display = live_display() if progress else nullcontext(Watcher())
    drop_unusable_settings()
    with display as watcher, watched_by(watcher), workspace.lock(), any_prefect_server(workspace) as api:
        # Prefect reads these once, on import, which meanwhile overlaps with the server's start.
        os.environ.update(client_environment(workspace))
        from wearcast.flows.fleet import train_and_forecast

        api.wait(meanwhile=_imports())
        with _recorded_by(api):
            return train_and_forecast(str(workspace.root))


def _imports() -> Iterator[Callable[[], object]]:
    """What the steps will need. A server takes seconds to start, in which these cost nothing."""
    from wearcast.tasks.registry.catalogue import import_mlflow

    yield from (partial(steps.load, name) for name in ("ingest", "train", "evaluate", "report"))
    yield partial(import_module, "matplotlib.figure")
    yield import_mlflow
    yield partial(import_module, "mlflow.store.tracking.sqlalchemy_store")


@contextmanager
def _recorded_by(api: PrefectApi) -> Iterator[None]:
    from prefect import settings
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    connection = {settings.PREFECT_API_URL: api.url, settings.PREFECT_API_AUTH_STRING: api.login}
    with settings.temporary_settings(connection), diverted("prefect", logging.NullHandler()):
        try:
            yield
        finally:
            # Logs and task records are sent in the background, and the server may be about to stop.
            APILogWorker.drain_all(timeout=30)
            EventsWorker.drain_all(timeout=30)
