"""The SQL of the warehouse's views.

A view has its columns whatever the settings are and whichever release wrote the files, so that a dashboard's
queries keep working. Dates are in UTC where the readings have a time zone, and otherwise as written.
"""

from collections.abc import Collection
from pathlib import Path

import pyarrow as pa

from wearcast.tasks.dataset.summary import as_suspended
from wearcast.tasks.store import assets, ranking, signals, sources
from wearcast.tasks.store.forecast_log import DATES, LOG_SCHEMA, forecast_log
from wearcast.tasks.store.forecasts import CURVES, latest_path
from wearcast.tasks.store.lives import readings_path
from wearcast.tasks.store.parquet import reading, scan
from wearcast.tasks.store.workspace import Workspace

READINGS = pa.schema({"asset": pa.string(), "time": pa.float64(), "wear": pa.float64()})
_ONLY_LOGGED = ("life", "data_fingerprint", "as_of", "simulated", "run", "made_at", "born")
_INTERNAL = (*CURVES, "inputs", "silence")
FLEET = pa.schema(
    {
        "rank": pa.int64(),
        **{field.name: field.type for field in LOG_SCHEMA if field.name not in _ONLY_LOGGED},
        **dict.fromkeys(("order_in", "since"), pa.float64()),
        **dict.fromkeys(("order_by", "since_date", "signs", "machine", "component"), pa.string()),
    }
)
FLEET_DATES = (*DATES, "order_by", "since_date")
SQL_TYPES = {
    pa.string(): "VARCHAR",
    pa.int64(): "BIGINT",
    pa.float64(): "DOUBLE",
    pa.bool_(): "BOOLEAN",
    pa.timestamp("us"): "TIMESTAMP",
}

# A life that was suspended says only that it outlived its last day.
FORECAST_SCORES = """
    SELECT f.asset, f.life, f.time, f.model_version, f.method, f.made_at, f.status,
        f.rul_p05, f.rul_p50, f.rul_p95, a.outcome,
        a.end_time - f.time AS lived,
        CASE WHEN a.outcome = 'failed' THEN f.rul_p50 - lived END AS error,
        CASE WHEN a.outcome = 'failed' THEN lived BETWEEN f.rul_p05 AND f.rul_p95
            WHEN lived > f.rul_p95 THEN false END AS covered,
        a.kind, f.condition, f.replace_in, f.last_reading, f.date_p50, a.end_date
    FROM forecasts AS f JOIN assets AS a ON a.name_in_files = f.asset
        AND CASE WHEN f.born IS NULL OR a.clock = 'age' THEN a.life = f.life ELSE a.zero = f.born END
    WHERE a.outcome IS NOT NULL AND f.time < a.end_time AND f.status <> 'unknown'
    QUALIFY 1 = row_number() OVER (PARTITION BY a.role, a.asset, f.time, f.model_version ORDER BY f.run)"""


def view_queries(workspace: Workspace) -> dict[str, str]:
    """By name. A view may use those before it."""
    snapshots = _stored(sources.parts_folder(workspace, "snapshots"), signals.SCHEMA)
    return {
        "sources": f"FROM {_stored(sources.catalogue_path(workspace), sources.SCHEMA)}",
        "assets": _assets(workspace),
        "signals": f"""
            SELECT s.asset, s.time, s.channel, s.rate, s.rpm, s.samples, s.clock, origin, file
            FROM {snapshots} AS s JOIN sources USING (part, source)""",
        "readings": _readings(workspace),
        "features": "SELECT * EXCLUDE (wear) FROM readings",
        "wear": "SELECT asset, time, wear, asset_role, reading_date FROM readings WHERE wear IS NOT NULL",
        "feature_scores": f"FROM {_stored(ranking.shown_ranking_path(workspace), ranking.SCHEMA)}",
        "fleet": _fleet(workspace),
        "forecasts": _forecasts(workspace),
        "forecast_scores": FORECAST_SCORES,
    }


def _assets(workspace: Workspace) -> str:
    lives = _with_columns(_stored(assets.assets_path(workspace), assets.SCHEMA), assets.SCHEMA)
    end = "CASE WHEN len(ages) > 0 THEN dates[-1] ELSE zero + tick * end_time END"
    return f"""
        SELECT *, {_date("zero")} AS start_date, {_date_at("last_time")} AS last_reading,
            CASE WHEN end_time IS NOT NULL THEN {_date(end)} END AS end_date
        FROM ({lives})"""


def _readings(workspace: Workspace) -> str:
    history = _stored(readings_path(workspace, "history"), READINGS)
    fleet = _stored(readings_path(workspace, "fleet"), READINGS)
    lives = f"""(
        SELECT asset, role, clock, zero, tick, ages, dates FROM assets UNION ALL
        SELECT asset || '{as_suspended("")}', 'history', clock, zero, tick, ages, dates
        FROM assets WHERE role = 'fleet')"""  # history may hold the lives in service too
    return f"""
        SELECT r.*, {_date_at("r.time", life="a.")} AS reading_date
        FROM (
            SELECT *, 'history' AS asset_role FROM {history}
            UNION ALL BY NAME SELECT *, 'fleet' AS asset_role FROM {fleet}
        ) AS r LEFT JOIN {lives} AS a ON a.asset = r.asset AND a.role = r.asset_role"""


def _fleet(workspace: Workspace) -> str:
    path = latest_path(workspace)
    others = []
    if path.exists():
        with reading(path) as file:
            others = [name for name in file.schema_arrow.names if name not in (*FLEET.names, *_INTERNAL)]
    rows = _with_columns(_stored(path, FLEET), FLEET, FLEET_DATES, others)
    return f"SELECT * REPLACE (rank + 1 AS rank) FROM ({rows}) ORDER BY rank"


def _forecasts(workspace: Workspace) -> str:
    log = forecast_log(workspace)
    return _with_columns(log.view() if log.newest() else _empty(LOG_SCHEMA), LOG_SCHEMA, DATES)


def _with_columns(
    rows: str, schema: pa.Schema, dates: Collection[str] = (), others: Collection[str] = ()
) -> str:
    """A query for the schema's columns, NULL where the rows lack one. `dates` are stored as text."""
    columns = [
        f'{_parsed_date(field.name) if field.name in dates else _cast(field)} AS "{field.name}"'
        for field in schema
    ]
    columns += [f'"{name}"' for name in others]
    return f"SELECT {', '.join(columns)} FROM (FROM {rows} UNION ALL BY NAME FROM {_empty(schema)})"


def _cast(field: pa.Field) -> str:
    return f'"{field.name}"::{_sql_type(field.type)}'


def _parsed_date(name: str) -> str:
    return f"""
        CASE WHEN length({name}) > length('2024-01-31 00:00:00')
        THEN make_timestamp(epoch_us({name}::TIMESTAMPTZ)) ELSE nullif({name}, '')::TIMESTAMP END"""


def _date_at(age: str, life: str = "") -> str:
    """Where age counts use, a life holds the date of each of its readings."""
    seconds = f"""
        CASE WHEN len({life}ages) > 0 THEN {life}dates[list_position({life}ages, {age})]
        ELSE {life}zero + {life}tick * {age} END"""
    return _date(seconds, life)


def _date(seconds: str, life: str = "") -> str:
    return f"CASE WHEN {life}clock <> 'age' THEN epoch_ms(TRY_CAST(1000 * ({seconds}) AS BIGINT)) END"


def _stored(path: Path, schema: pa.Schema) -> str:
    """The Parquet file or folder, or an empty table of its shape until a step has written it."""
    return scan(path) if path.is_file() or any(path.glob("*.parquet")) else _empty(schema)


def _empty(schema: pa.Schema) -> str:
    columns = ", ".join(f'NULL::{_sql_type(field.type)} AS "{field.name}"' for field in schema)
    return f"(SELECT {columns} LIMIT 0)"


def _sql_type(kind: pa.DataType) -> str:
    return f"{_sql_type(kind.value_type)}[]" if pa.types.is_list(kind) else SQL_TYPES[kind]
