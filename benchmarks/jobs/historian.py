"""A historian's long export, to lives: 20 machines with 5 sensors, each read every minute."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from jobs import Timed

MACHINES = 20
SENSORS = 5
LIVES = 4
START = np.datetime64("2024-01-01T00:00:00")
MINUTES_AT_A_TIME = 6000
HOW = {"period": "1h", "time_unit": "hours"}


def _values(minutes: np.ndarray) -> np.ndarray:
    """(minutes, machines, sensors), from the minute alone, so that the answer can be checked."""
    series = np.arange(1, MACHINES * SENSORS + 1).reshape(MACHINES, SENSORS)
    return (minutes[:, None, None] ** 2 % 9973 * series % 1009) / 100


def write_export(folder: str, rows: int, form: str) -> Timed:
    """In order of time, as a historian writes it, with the work orders beside it."""
    import pyarrow as pa
    from pyarrow import csv, parquet

    count = rows // (MACHINES * SENSORS)
    machines = pa.array(f"M{k:02}" for k in range(MACHINES))
    sensors = pa.array(f"s{k}" for k in range(SENSORS))
    schema = pa.schema(
        {"time": pa.timestamp("s"), "asset": pa.string(), "sensor": pa.string(), "value": pa.float64()}
    )
    path = f"{folder}/export.{form}"
    plain = csv.WriteOptions(quoting_style="none")
    with (
        csv.CSVWriter(path, schema, write_options=plain)
        if form == "csv"
        else parquet.ParquetWriter(path, schema) as writer
    ):
        for first in range(0, count, MINUTES_AT_A_TIME):
            minutes = np.arange(first, min(first + MINUTES_AT_A_TIME, count))
            minute, machine, sensor = (k.ravel() for k in np.indices((len(minutes), MACHINES, SENSORS)))
            columns = [
                START + 60 * minutes[minute],
                machines.take(machine),
                sensors.take(sensor),
                _values(minutes).ravel(),
            ]
            writer.write_table(pa.table(columns, schema=schema))
    orders = [
        f"{machine},{'renewed' if life else 'installed'},{START + 60 * (count * life // LIVES)}"
        for machine in machines.to_pylist()
        for life in range(LIVES)
    ]
    Path(folder, "orders.csv").write_text("\n".join(["asset,event,time", *orders, ""]))
    return 0.0, None


def _gap(history: list[Any]) -> float:
    """Between the first machine's first life and the medians of its whole hours."""
    assert len(history) == MACHINES * LIVES
    read = next(life for life in history if life.name == "M00 (life 1)").sensors["s2"][:-1]
    written = _values(np.arange(60 * len(read)))[:, 0, 2]
    return float(np.abs(read - np.median(written.reshape(-1, 60), axis=1)).max())


def read_at_once(folder: str, form: str) -> Timed:
    """As `predict` and `check` read it."""
    from wearcast.tasks.dataset.dataset import load_dataset
    from wearcast.tasks.one_shot.arguments import settings_and_records

    settings, records = settings_and_records(None, {"events": f"{folder}/orders.csv", **HOW})
    began = time.process_time()
    dataset = load_dataset(f"{folder}/export.{form}", None, settings, records)
    return time.process_time() - began, _gap(dataset.history)


def read_into_workspace(folder: str, form: str) -> Timed:
    from jobs.workspace import _create, _run
    from wearcast.tasks.store.lives import read_history
    from wearcast.tasks.store.workspace import Workspace

    export = Path(folder, f"export.{form}")
    data = {"history": None, "fleet": str(export), "events": f"{folder}/orders.csv", **HOW}
    root = _create(Path(folder, "workspace"), "table", export, **{f"data.{k}": v for k, v in data.items()})
    began = time.process_time()
    _run(root, "ingest", "extract")
    return time.process_time() - began, _gap(read_history(Workspace.open(root)).lives)
