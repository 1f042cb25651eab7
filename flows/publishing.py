"""Where a forecast goes besides the report: the run's page in Prefect, and the alerts."""

import logging
import re

import pandas as pd
from prefect import task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE

from wearcast.flows.progress import current_watcher
from wearcast.flows.retrying import RETRY_ON_IO
from wearcast.tasks.alerts.sending import send_alerts
from wearcast.tasks.output.json_records import json_rows
from wearcast.tasks.store.workspace import Workspace

ARTIFACT_ROWS = 500


@task(cache_policy=NO_CACHE, persist_result=False)
def publish(fleet: pd.DataFrame, summary: str) -> None:
    cut = f" The {ARTIFACT_ROWS} most urgent are shown." if len(fleet) > ARTIFACT_ROWS else ""
    description = re.sub(r"([\\`*_\[\]<>])", r"\\\1", summary) + cut  # Prefect renders it as Markdown
    shown = fleet.head(ARTIFACT_ROWS).map(
        lambda cell: float(f"{cell:.6g}") if isinstance(cell, float) else cell
    )
    create_table_artifact(json_rows(shown), key="fleet", description=description)


@task(cache_policy=NO_CACHE, persist_result=False, **RETRY_ON_IO)
def alert(workspace: Workspace, fleet: pd.DataFrame) -> None:
    delivery = send_alerts(fleet, workspace.root, workspace.settings.alerts)
    if delivery.sent:
        current_watcher().finished("alert", f"Assets reported: {delivery.sent}.")
    if delivery.problem:
        logging.getLogger("wearcast").warning(delivery.problem)
