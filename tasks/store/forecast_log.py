"""The log of every forecast that was ever made.

An evaluation needs only each asset's last one. That index is kept in .wearcast/, so the work of a run
does not grow with the log.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.tasks.store.forecasts import latest_path
from wearcast.tasks.store.journal import Journal
from wearcast.tasks.store.parquet import (
    database,
    digest,
    naming_damage,
    read_header,
    reading,
    scan,
    write_table,
)
from wearcast.tasks.store.runs import Run, forget_older_copies, read_run, record_run, tidy_runs
from wearcast.tasks.store.workspace import Workspace

NUMBERS = ("time", "wear", "rul_p05", "rul_p50", "rul_p95", "p_fail")
DATES = ("last_reading", "date_p05", "date_p50", "date_p95", "replace_by")  # as text, like fleet.csv's
LOG_SCHEMA = pa.schema(
    {
        "asset": pa.string(),
        **dict.fromkeys(NUMBERS, pa.float64()),
        **dict.fromkeys(("status", "note", "method", "model_version"), pa.string()),
        **dict.fromkeys(("wear_p05", "wear_p95", "horizon"), pa.float64()),
        "life": pa.int64(),
        "data_fingerprint": pa.string(),
        "as_of": pa.string(),
        "simulated": pa.bool_(),
        "run": pa.int64(),
        "made_at": pa.timestamp("us"),  # UTC
        # When the life began, on the clock of the files. Unlike `life`, it outlasts a corrected work order.
        "born": pa.float64(),
        "replace_in": pa.float64(),
        **dict.fromkeys(("kind", "condition", *DATES), pa.string()),
    }
)
# A forecast that equals its asset's last one in all of these is that forecast again, not a new one.
_IDENTITY = ["asset", "life", "as_of", "model_version", "data_fingerprint", "status", "horizon", *NUMBERS]
_INDEX_SCHEMA = pa.schema(
    [
        *map(LOG_SCHEMA.field, _IDENTITY),
        ("since", pa.timestamp("us")),  # when it was first forecast at this age
        ("in_service", pa.bool_()),
    ]
)


def forecast_log(workspace: Workspace) -> Journal:
    return Journal(workspace.store / "forecasts")


def compact_log(workspace: Workspace) -> None:
    log = forecast_log(workspace)
    log.compact(log.newest())
    tidy_runs(workspace, log.newest())


def last_forecasts(workspace: Workspace) -> pd.DataFrame:
    """The last of each asset, for each `as_of`."""
    newest = forecast_log(workspace).newest()
    with suppress(InputError):
        if read_header(_index_path(workspace)).get("after") == _token(workspace, newest):
            with reading(_index_path(workspace)) as file:
                return file.read().to_pandas()
    index = _indexed(workspace) if newest else _INDEX_SCHEMA.empty_table()
    write_table(_index_path(workspace), index, {"after": _token(workspace, newest)})
    return index.to_pandas()


def append_forecasts(workspace: Workspace, table: pd.DataFrame, run: Run) -> int:
    """Log the rows that are news, with what they were made from. Returns how many."""
    made_at = datetime.fromisoformat(run.made_at)
    absent = {name: None for name in LOG_SCHEMA.names if name not in table}
    table = table.assign(**absent).assign(run=run.run, made_at=made_at)
    rows = pa.Table.from_pandas(table, LOG_SCHEMA, preserve_index=False)
    now = rows.select(_IDENTITY).to_pandas()
    index = last_forecasts(workspace)
    is_alike = index["as_of"].fillna("") == (run.as_of or "")
    last = index[is_alike]
    is_news = now.merge(last, on=_IDENTITY, how="left")["in_service"].ne(True).to_numpy()
    ended = sorted(_lives_in(last[last["in_service"]]) - _lives_in(now))
    if not is_news.any() and not ended:
        return 0

    run = record_run(workspace, replace(run, ended=ended))
    write_table(forecast_log(workspace).path_for(run.run), rows.filter(is_news).replace_schema_metadata())
    age = ["asset", "life", "time"]
    now["since"] = now.merge(last[[*age, "since"]], on=age, how="left")["since"].fillna(made_at)
    index = pd.concat([index[~is_alike], now.assign(in_service=True)])
    stored = pa.Table.from_pandas(index, _INDEX_SCHEMA, preserve_index=False).replace_schema_metadata()
    write_table(_index_path(workspace), stored, {"after": run.token})
    forget_older_copies(workspace, run)
    return int(is_news.sum())


def _lives_in(rows: pd.DataFrame) -> set[tuple[str, int]]:
    return set(zip(rows["asset"].tolist(), rows["life"].tolist(), strict=True))


def logged_at(workspace: Workspace, run: Run) -> pd.DataFrame:
    """Each asset's forecast as the log had it after that run."""
    files = forecast_log(workspace).files(last=run.run)
    with naming_damage(files), database() as connection:
        return connection.execute(
            f"""
            WITH log AS NOT MATERIALIZED (
                FROM {scan(files)} WHERE run <= $run AND as_of IS NOT DISTINCT FROM $as_of::VARCHAR
            )
            FROM log WHERE (asset, run) IN (SELECT (asset, max(run)) FROM log GROUP BY asset)""",
            {"run": run.run, "as_of": run.as_of},
        ).df()


def _index_path(workspace: Workspace) -> Path:
    return workspace.state / "last_forecasts.parquet"


def _token(workspace: Workspace, newest: int) -> str:
    run = read_run(workspace, newest)
    return run.token if run else digest(newest)


def _indexed(workspace: Workspace) -> pa.Table:
    """From the whole log. The latest table tells which of its assets were still in service."""
    files = forecast_log(workspace).files()
    has_latest = latest_path(workspace).exists()
    serving = f"asset IN (SELECT asset FROM {scan(latest_path(workspace))})" if has_latest else "true"
    same_age = " AND ".join(
        f"log.{n} IS NOT DISTINCT FROM last.{n}" for n in ("asset", "as_of", "life", "time")
    )
    with naming_damage([*files, *[latest_path(workspace)] * has_latest]), database() as connection:
        index = connection.sql(f"""
            WITH log AS NOT MATERIALIZED (FROM {scan(files)}), last AS (
                SELECT {", ".join(_IDENTITY)} FROM log WHERE (asset, coalesce(as_of, ''), run) IN
                (SELECT (asset, coalesce(as_of, ''), max(run)) FROM log GROUP BY asset, as_of)
            ), heard AS (SELECT last.*, min(made_at) AS since FROM last JOIN log ON {same_age} GROUP BY ALL)
            SELECT *, {serving} AS in_service FROM heard ORDER BY ALL""").to_arrow_table()
    return index.cast(_INDEX_SCHEMA)
