"""The store as SQL views, in memory for wearcast and in warehouse.duckdb for people.

The file holds no data of its own, and no step reads it: whoever keeps it open blocks nothing.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import duckdb
import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing, write_text
from wearcast.tasks.store import assets, ranking, signals, sources
from wearcast.tasks.store.forecast_log import LOG_SCHEMA, forecast_log
from wearcast.tasks.store.lives import columns_of, readings_path
from wearcast.tasks.store.parquet import NO_DOWNLOADS, database, digest, scan
from wearcast.tasks.store.workspace import Workspace

Answer = TypeVar("Answer")

FILE_FORMAT = "v1.0.0"  # so that older DuckDB clients open it too
READINGS = pa.schema({"asset": pa.string(), "time": pa.float64(), "wear": pa.float64()})

log = logging.getLogger("wearcast")


def connect(workspace: Workspace) -> duckdb.DuckDBPyConnection:
    connection = database()
    connection.execute(_definitions(workspace))
    return connection


def ask(workspace: Workspace, question: Callable[[duckdb.DuckDBPyConnection], Answer]) -> Answer:
    """A reader takes no lock, so a run may merge the log's files under it. Then it asks again."""
    for _ in range(2):
        with suppress(duckdb.IOException), connect(workspace) as connection:
            return question(connection)
    with connect(workspace) as connection:
        return question(connection)


def publish(workspace: Workspace) -> None:
    """Bring the views of warehouse.duckdb up to date. They see new rows unaided, so this is seldom needed."""
    path, memory = workspace.root / "warehouse.duckdb", workspace.state / "warehouse.digest"
    definitions = _definitions(workspace)
    tables = (readings_path(workspace, role) for role in ("history", "fleet"))
    try:
        wanted = digest(definitions, [columns_of(table) for table in tables if table.exists()])
        if not path.exists():
            with replacing(path) as fresh:
                _define_in(fresh, definitions)
        elif memory.exists() and memory.read_text() == wanted:
            return
        else:
            _define_in(path, definitions)  # in place, which keeps any tables that a person has added
    except (duckdb.Error, InputError) as cause:
        log.warning(
            "The views of warehouse.duckdb could not be renewed, and may lag until a later run. %s",
            str(cause).partition(". ")[0],
        )
    else:
        write_text(memory, wanted)


def _define_in(path: Path, definitions: str) -> None:
    with duckdb.connect(
        path, config=NO_DOWNLOADS | {"storage_compatibility_version": FILE_FORMAT}
    ) as connection:
        connection.execute(f"BEGIN; {definitions}; COMMIT")


def _definitions(workspace: Workspace) -> str:
    history, fleet = (_stored(readings_path(workspace, role), READINGS) for role in ("history", "fleet"))
    logged = forecast_log(workspace)
    views = {
        "sources": f"FROM {_stored(sources.catalogue_path(workspace), sources.SCHEMA)}",
        "assets": f"FROM {_stored(assets.assets_path(workspace), assets.SCHEMA)}",
        "signals": f"""
            SELECT s.asset, s.time, s.channel, s.rate, s.rpm, s.samples, s.clock, origin, file
            FROM {_stored(sources.parts_folder(workspace, "snapshots"), signals.SCHEMA)} AS s
            JOIN sources USING (part, source)""",
        "readings": f"""
            SELECT *, 'history' AS asset_role FROM {history}
            UNION ALL BY NAME SELECT *, 'fleet' AS asset_role FROM {fleet}""",
        "features": "SELECT * EXCLUDE (wear) FROM readings",
        "wear": "SELECT asset, time, wear, asset_role FROM readings WHERE wear IS NOT NULL",
        "feature_scores": f"FROM {_stored(ranking.shown_ranking_path(workspace), ranking.SCHEMA)}",
        "forecasts": f"FROM {logged.view() if logged.newest() else _stored(logged.folder, LOG_SCHEMA)}",
        # A life that was suspended says only that it outlived its last day.
        "forecast_scores": """
            SELECT f.asset, f.life, f.time, f.model_version, f.method, f.made_at, f.status,
                f.rul_p05, f.rul_p50, f.rul_p95, a.outcome,
                a.end_time - f.time AS lived,
                CASE WHEN a.outcome = 'failed' THEN f.rul_p50 - lived END AS error,
                CASE WHEN a.outcome = 'failed' THEN lived BETWEEN f.rul_p05 AND f.rul_p95
                    WHEN lived > f.rul_p95 THEN false END AS covered
            FROM forecasts AS f JOIN assets AS a ON a.name_in_files = f.asset AND a.life = f.life
            WHERE a.outcome IS NOT NULL AND f.time < a.end_time AND f.status <> 'unknown'
            QUALIFY 1 = row_number() OVER (
                PARTITION BY f.asset, f.life, f.time, f.model_version ORDER BY f.run
            )""",
    }
    return "; ".join(f"CREATE OR REPLACE VIEW {name} AS {query}" for name, query in views.items())


def _stored(path: Path, schema: pa.Schema) -> str:
    """The Parquet file or folder, or an empty table of its shape until a step has written it."""
    if path.is_file() or any(path.glob("*.parquet")):
        return scan(path)
    names = {"string": "VARCHAR", "int64": "BIGINT", "double": "DOUBLE", "bool": "BOOLEAN"}
    names |= {
        "timestamp[us]": "TIMESTAMP",
        "list<item: double>": "DOUBLE[]",
        "list<item: string>": "VARCHAR[]",
    }
    columns = ", ".join(f'NULL::{names[str(column.type)]} AS "{column.name}"' for column in schema)
    return f"(SELECT {columns} LIMIT 0)"
