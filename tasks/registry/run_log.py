"""What a version's run shows in MLflow: settings, scores, curves, and the data that it was trained on."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from wearcast.tasks.registry.versions import Candidate

if TYPE_CHECKING:
    from mlflow import MlflowClient

    from wearcast.models.core.lives import Life


LONGEST_SCHEMA = 65_535  # characters: what every store of MLflow takes


def log_values(client: MlflowClient, run_id: str, params: Mapping[str, Any], candidate: Candidate) -> None:
    """A curve is a metric with steps, so that the UI draws those of several versions in one chart."""
    from mlflow.entities import Metric, Param

    now = int(time.time() * 1000)
    points = [(key, 0, value) for key, value in candidate.metrics.items()]
    points += [
        (key, step, value) for key, curve in candidate.curves().items() for step, value in curve.items()
    ]
    # MLflow would store an infinite value as the largest finite one.
    metrics = [Metric(key, value, now, step) for key, step, value in points if math.isfinite(value)]
    client.log_batch(
        run_id, metrics=metrics, params=[Param(key, str(value)) for key, value in params.items()]
    )


def log_history(client: MlflowClient, run_id: str, history: Sequence[Life], candidate: Candidate) -> None:
    """Its digest is the fingerprint that the report and the version's tag `data` show. No row is copied."""
    from mlflow.entities import Dataset, DatasetInput, InputTag
    from mlflow.types import ColSpec, Schema

    if not history:
        return
    numbers = dict.fromkeys(["time", "wear", *(name for life in history for name in life.sensors)])
    words = dict.fromkeys(["asset", *(name for life in history for name in life.attributes)])
    columns = [*(ColSpec("string", name) for name in words), *(ColSpec("double", name) for name in numbers)]
    schema = json.dumps({"mlflow_colspec": Schema(columns).to_dict()})
    rows = sum(map(len, history))
    dataset = Dataset(
        name="simulated history" if candidate.simulated else "history",
        digest=candidate.fingerprint,
        source_type="local",
        source=json.dumps({"uri": "store/history.parquet"}),
        schema=schema if len(schema) <= LONGEST_SCHEMA else None,
        profile=json.dumps({"num_rows": rows, "num_elements": rows * len(columns), "lives": len(history)}),
    )
    client.log_inputs(run_id, [DatasetInput(dataset, [InputTag("mlflow.data.context", "training")])])
