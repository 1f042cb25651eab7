"""Life events: that an asset failed, was suspended or was replaced, and when."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.tasks.core.names import column_key
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.tables import read_frame
from wearcast.tasks.store.parquet import read_records, write_records
from wearcast.tasks.store.workspace import Workspace

KINDS = ("failed", "suspended", "replaced")
SCHEMA = pa.schema({"asset": pa.string(), "event": pa.string(), "time": pa.float64(), "clock": pa.string()})


@dataclass(frozen=True)
class Event:
    asset: str
    event: str
    time: float | None = None  # None: at the last reading
    clock: Clock = "age"


def events_path(workspace: Workspace) -> Path:
    return workspace.store / "ingested" / "events.parquet"


def ingest_events(workspace: Workspace) -> None:
    events = _read_table(workspace) if workspace.settings.data.events else []
    write_records(events_path(workspace), dict.fromkeys(events), SCHEMA)


def read_events(workspace: Workspace) -> dict[str, list[Event]]:
    by_asset = defaultdict(list)
    for event in read_records(events_path(workspace), Event):
        by_asset[event.asset].append(event)
    return dict(by_asset)


def _read_table(workspace: Workspace) -> list[Event]:
    data = workspace.settings.data
    path = workspace.locate(str(data.events))
    if not path.is_file():
        raise InputError(
            f"{path} does not exist. Create it with the line `asset,event,time`, or unset data.events."
        )
    if path.suffix == ".csv" and path.read_bytes().lower().split() in ([], [b"asset,event,time"]):
        return []
    # This is another table than the readings: only the user's way of writing dates carries over.
    options = replace(data.reading, format="table", delimiter=None, encoding=None, decimal=None, sheet=None)
    frame = read_frame(path, options, text=("asset", "event")).rename(columns=column_key)
    if not {"asset", "event"} <= set(frame) <= {"asset", "event", "time", "date", "note"}:
        raise InputError(
            f"{path} has the columns {', '.join(frame)}. It needs `asset` and `event`, and may have `time` "
            "(or `date`) and `note`."
        )
    if {"time", "date"} <= set(frame):
        raise InputError(f"{path} has both `time` and `date`. Keep the one that the readings use.")
    times = frame.get("time", frame.get("date", [None] * len(frame)))
    return [_event(path, *row) for row in zip(frame["asset"], frame["event"], times, strict=True)]


def _event(path: Path, asset: str, kind: str, when: object) -> Event:
    if pd.isna(asset) or not asset:
        raise InputError(f"{path}: a row with the event {kind!r} names no asset.")
    kind = str(kind).strip().lower()
    if kind not in KINDS:
        raise InputError(f"{path}, asset {asset!r}: {unknown_name('event', kind, KINDS)}")
    if pd.isna(when) or when == "":
        return Event(asset, kind)
    if isinstance(when, pd.Timestamp):
        return Event(asset, kind, when.timestamp(), "utc" if when.tz else "local")
    if not isinstance(when, float):
        raise InputError(
            f"{path}, asset {asset!r}: the times must be all numbers or all dates; found {when!r}."
        )
    return Event(asset, kind, when)
