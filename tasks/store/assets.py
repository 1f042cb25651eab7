"""One row for each life: which side it is on, how it ended, and what is wrong with its data."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from wearcast.models.core.lives import Outcome
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.store.parquet import read_records
from wearcast.tasks.store.workspace import Workspace

SCHEMA = pa.schema(
    {
        "asset": pa.string(),
        "role": pa.string(),
        "origin": pa.string(),
        "name_in_files": pa.string(),
        "life": pa.int64(),
        "readings": pa.int64(),
        "wear_readings": pa.int64(),
        "last_time": pa.float64(),
        "outcome": pa.string(),
        "end_time": pa.float64(),
        "problem": pa.string(),
        "note": pa.string(),
        "clock": pa.string(),
        "zero": pa.float64(),
        "tick": pa.float64(),
    }
)


@dataclass(frozen=True)
class Asset:
    asset: str  # unique within its role
    role: str  # "history" or "fleet"
    origin: str  # which of data.history and data.fleet holds its files
    name_in_files: str
    life: int = 1  # counts the replacements under one name
    readings: int = 0
    wear_readings: int = 0
    last_time: float | None = None
    outcome: Outcome | None = None  # from the table of life events
    end_time: float | None = None
    problem: str | None = None  # why its readings cannot be used
    note: str | None = None
    # The files' time is zero + tick * age. It is seconds since 1970 unless the clock is "age".
    clock: Clock = "age"
    zero: float = 0.0
    tick: float = 1.0

    def age_at(self, file_time: float) -> float:
        return (file_time - self.zero) / self.tick

    def file_time(self, age: float) -> float:
        return self.zero + self.tick * age


def assets_path(workspace: Workspace) -> Path:
    return workspace.store / "assets.parquet"


def read_assets(workspace: Workspace, role: str) -> list[Asset]:
    assets = read_records(assets_path(workspace), Asset)
    return sorted((asset for asset in assets if asset.role == role), key=lambda asset: asset.asset)
