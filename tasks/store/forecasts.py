"""Forecasts: the log of all that were ever made, and the latest ones in full."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from wearcast.models.core.forecast import Forecast
from wearcast.tasks.store.parquet import database, read_header, reading, scan, write_table
from wearcast.tasks.store.workspace import Workspace

_NUMBERS = ("time", "wear", "rul_p05", "rul_p50", "rul_p95", "p_fail")
LOG_SCHEMA = pa.schema(
    {
        "asset": pa.string(),
        **dict.fromkeys(_NUMBERS, pa.float64()),
        **dict.fromkeys(("status", "note", "method", "model_version"), pa.string()),
        **dict.fromkeys(("wear_p05", "wear_p95", "horizon"), pa.float64()),
        "life": pa.int64(),
        "data_fingerprint": pa.string(),
        "as_of": pa.string(),
        "simulated": pa.bool_(),
        "run": pa.int64(),
        "made_at": pa.timestamp("us"),  # UTC
    }
)
# A forecast that equals its asset's last one in all of these is that forecast again, not a new one.
_IDENTITY = ("asset", "life", "as_of", "model_version", "data_fingerprint", "status", "horizon", *_NUMBERS)
_CURVES = ("rul", "wear", "path", "fan")


@dataclass(frozen=True)
class Latest:
    table: pd.DataFrame  # as in fleet.csv
    forecasts: list[Forecast]
    header: dict  # model and data (their digests), as_of


def log_folder(workspace: Workspace) -> Path:
    return workspace.store / "forecasts"


def log_sql(workspace: Workspace) -> str | None:
    """What to select from, or None while the log is empty."""
    return scan(log_folder(workspace)) if any(log_folder(workspace).glob("*.parquet")) else None


def append_forecasts(workspace: Workspace, rows: pd.DataFrame) -> int:
    """Add those of `rows` that are news, as one new file. Returns how many."""
    runs = [int(path.stem) for path in log_folder(workspace).glob("*.parquet") if path.stem.isdigit()]
    run = max(runs, default=0) + 1
    rows = rows.assign(run=run, made_at=datetime.now(UTC).replace(tzinfo=None))
    news = pa.Table.from_pandas(rows, LOG_SCHEMA, preserve_index=False).replace_schema_metadata()
    if log := log_sql(workspace):
        same = " AND ".join(f"news.{name} IS NOT DISTINCT FROM last.{name}" for name in _IDENTITY)
        with database() as connection:
            connection.register("news", news)
            known = connection.sql(f"""
                WITH last AS (
                    FROM {log} WHERE (asset, coalesce(as_of, ''), run) IN
                    (SELECT (asset, coalesce(as_of, ''), max(run)) FROM {log} GROUP BY asset, as_of)
                )
                SELECT asset FROM news SEMI JOIN last ON {same}
            """).df()["asset"]
        news = news.filter(~rows["asset"].isin(known).to_numpy())
    if len(news):
        write_table(log_folder(workspace) / f"{run:08d}.parquet", news)
    return len(news)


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
