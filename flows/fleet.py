"""The two flows. The workspace is a path, so a scheduled run reads params.yaml afresh."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from prefect import flow

from wearcast.flows.progress import current_watcher
from wearcast.flows.publishing import alert, publish
from wearcast.flows.step_tasks import evaluate, extract, ingest, register, report, select, simulate, train
from wearcast.tasks.core.processes import keeping_pool
from wearcast.tasks.monitoring.announcing import monitored
from wearcast.tasks.registry.champion import has_champion
from wearcast.tasks.store.workspace import Workspace


@flow(name="wearcast-run", persist_result=False)
def train_and_forecast(folder: str = ".") -> pd.DataFrame:
    """From files to a registered model, then a forecast of the fleet by the champion."""
    with _exclusive(folder, "retrain") as workspace:
        return _learn_and_forecast(workspace)


@flow(name="wearcast-evaluate", persist_result=False)
def forecast_fleet(folder: str = ".") -> pd.DataFrame:
    """Take in new readings and forecast the fleet with the champion. With no model yet, train the first."""
    with _exclusive(folder, "evaluate") as workspace:
        if not has_champion(workspace):
            return _learn_and_forecast(workspace)
        ingest(workspace)
        extract(workspace)
        return _forecast(workspace)


def _learn_and_forecast(workspace: Workspace) -> pd.DataFrame:
    """If training fails, the fleet is forecast or watched as before, and only then does the run fail."""
    if workspace.simulated:
        simulate(workspace)
    ingest(workspace)
    extract(workspace)
    try:
        select(workspace)
        train(workspace)
        register(workspace)
    except Exception:
        if (workspace.reports / "fleet.csv").exists() or has_champion(workspace):
            _forecast_all_the_same(workspace)
        raise
    return _forecast(workspace)


def _forecast_all_the_same(workspace: Workspace) -> None:
    log = logging.getLogger("wearcast")
    log.warning("Training failed, so the forecast is made without a new model.")
    try:
        with monitored(workspace.root, "evaluate"):
            _forecast(workspace)
    except Exception as failure:  # the run ends with the training's, which came first
        log.warning("The forecast failed too: %s", failure)


def _forecast(workspace: Workspace) -> pd.DataFrame:
    evaluation = evaluate(workspace)
    if workspace.settings.evaluate.as_of is None:  # a look at the past is no news
        alert(workspace, evaluation.table)  # before the report, whose failure must not silence it
    publish(evaluation.table, evaluation.summary)
    report(workspace)
    return evaluation.table


@contextmanager
def _exclusive(folder: str, job: str) -> Iterator[Workspace]:
    try:
        with monitored(Path(folder).resolve(), job):
            workspace = Workspace.open(folder)
            with workspace.lock(), keeping_pool():
                yield workspace
    except Exception as failure:
        current_watcher().failed(failure)
        raise
