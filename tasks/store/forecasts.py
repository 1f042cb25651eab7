"""The latest forecasts in full, and when they were made."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Forecast
from wearcast.tasks.store.parquet import read_header, reading, write_table
from wearcast.tasks.store.workspace import Workspace, read_json, write_json

_CURVES = ("rul", "wear", "path", "fan")


@dataclass(frozen=True)
class Latest:
    table: pd.DataFrame  # as in fleet.csv
    forecasts: list[Forecast]
    header: dict  # model and data (their digests), as_of, and any warning about the champion


def latest_path(workspace: Workspace) -> Path:
    return workspace.store / "latest.parquet"


def write_latest(
    workspace: Workspace, table: pd.DataFrame, forecasts: Sequence[Forecast], header: Mapping
) -> None:
    """The fleet table, and beside each row the curves that the report draws."""
    by_name = {forecast.asset: forecast for forecast in forecasts}
    ordered = [by_name[name] for name in table["asset"]]
    stored = pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata()
    for name in _CURVES:
        curves = [np.ravel(getattr(forecast, name)) for forecast in ordered]
        stored = stored.append_column(f"{name}_values", pa.array(curves, pa.list_(pa.float64())))
    notes = pa.array([forecast.notes for forecast in ordered], pa.list_(pa.string()))
    write_table(latest_path(workspace), stored.append_column("notes", notes), dict(header))


def read_latest(workspace: Workspace) -> Latest:
    with reading(latest_path(workspace)) as file:
        stored = file.read()
    details = [*(f"{name}_values" for name in _CURVES), "notes"]
    table = stored.drop_columns(details).to_pandas()
    curves = (stored[name].to_numpy() for name in details)
    forecasts = [
        Forecast(
            row.asset, row.time, row.method, rul, wear, row.horizon, tuple(notes),
            path.reshape(-1, 4), fan.reshape(-1, 4),
        )
        for row, rul, wear, path, fan, notes in zip(table.itertuples(), *curves, strict=True)
    ]  # fmt: skip
    return Latest(table, forecasts, read_header(latest_path(workspace)))


def note_evaluated(workspace: Workspace) -> None:
    """Kept apart from the forecasts, whose bytes must not depend on the clock."""
    write_json(workspace.state / "evaluated.json", {"at": datetime.now(UTC).isoformat()})


def evaluated_at(workspace: Workspace) -> datetime | None:
    """When the fleet was last evaluated, whether or not any forecast changed."""
    with suppress(InputError, FileNotFoundError, KeyError):
        return datetime.fromisoformat(read_json(workspace.state / "evaluated.json")["at"])
    path = latest_path(workspace)
    return datetime.fromtimestamp(path.stat().st_mtime, UTC) if path.exists() else None
