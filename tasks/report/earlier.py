"""What the log says of the runs before the latest forecasts.

A life is known by when it began. Its number will not do, since correcting an old work order shifts it.
"""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from wearcast.tasks.store.assets import Asset, read_assets
from wearcast.tasks.store.forecast_log import forecast_log
from wearcast.tasks.store.parquet import database, naming_damage, scan
from wearcast.tasks.store.runs import read_run
from wearcast.tasks.store.workspace import Workspace

EARLIER_FORECASTS = 30  # of each asset
CORRECTED = "has another age, as its records were corrected"
# The rows of earlier releases have no `born`. Nor has an asset whose records could not be used.
IS_IDENTIFIED = "(log.born IS NOT NULL OR log.status <> 'unknown')"


class LoggedLife(NamedTuple):
    number: int
    born: float | None

    def is_(self, life: Asset) -> bool:
        return life.life == self.number if self.born is None else life.zero == self.born


def earlier_runs(workspace: Workspace, as_of: str | None) -> tuple[pd.DataFrame | None, dict[str, str]]:
    """The forecasts before the last evaluation that changed anything, and how lives ended in that one."""
    log = forecast_log(workspace)
    if not (files := log.files()):
        return None, {}
    fleet = {asset.asset: asset for asset in read_assets(workspace, "fleet")}
    rows = _forecasts_of(fleet.values(), files, as_of)
    newest = read_run(workspace, log.newest())
    if newest is None or newest.as_of != as_of:
        return rows[rows["run"] < rows["run"].max()], {}
    earlier = rows[rows["run"] < newest.run]
    continued = set(earlier["asset"][earlier["is_identified"]].tolist())
    touched = {*rows["asset"][rows["run"] == newest.run].tolist(), *(name for name, _ in newest.ended)}
    before = _lives_before(newest.run, touched - continued, files, as_of)
    return earlier, _endings(workspace, before, fleet)


def _log(files: Sequence[Path]) -> str:
    """With the columns that the files of earlier releases lack."""
    return f"""
        FROM (FROM {scan(files)}
            UNION ALL BY NAME (SELECT NULL::DOUBLE AS born, NULL::VARCHAR AS condition LIMIT 0))
        WHERE as_of IS NOT DISTINCT FROM $as_of::VARCHAR"""


def _forecasts_of(fleet: Collection[Asset], files: Sequence[Path], as_of: str | None) -> pd.DataFrame:
    """The latest forecasts of each asset since the last one that was of another life."""
    lives = pd.DataFrame(
        [(asset.asset, asset.life, asset.zero, bool(asset.problem)) for asset in fleet],
        columns=["asset", "life", "born", "is_unusable"],
    ).astype({"asset": "str", "life": "int64", "born": "float64", "is_unusable": "bool"})
    is_another_life = f"""
        {IS_IDENTIFIED} AND NOT is_unusable AND coalesce(log.born <> lives.born, log.life <> lives.life)"""
    with naming_damage(files), database() as connection:
        connection.register("lives", lives)
        return connection.execute(
            f"""
            WITH log AS NOT MATERIALIZED ({_log(files)}),
            shown AS (
                SELECT asset, greatest(
                    max(run, {EARLIER_FORECASTS + 1})[-1], 1 + max(run) FILTER ({is_another_life})
                ) AS oldest
                FROM log JOIN lives USING (asset) GROUP BY asset
            )
            SELECT asset, time, rul_p05, rul_p50, rul_p95, status, condition, model_version, run,
                {IS_IDENTIFIED} AS is_identified
            FROM log JOIN shown USING (asset) WHERE run >= oldest ORDER BY run, asset""",
            {"as_of": as_of},
        ).df()


def _lives_before(
    run: int, names: Collection[str], files: Sequence[Path], as_of: str | None
) -> dict[str, LoggedLife]:
    """The life that was last forecast under each name."""
    if not names or run == 1:
        return {}
    with naming_damage(files), database() as connection:
        connection.register("names", pd.DataFrame({"asset": list(names)}))
        rows = connection.execute(
            f"""
            SELECT asset, arg_max(life, run), arg_max_null(born, run)
            FROM ({_log(files)}) AS log SEMI JOIN names USING (asset)
            WHERE run < $run AND {IS_IDENTIFIED} GROUP BY asset ORDER BY asset""",
            {"as_of": as_of, "run": run},
        ).fetchall()
    return {name: LoggedLife(number, born) for name, number, born in rows}


def _endings(
    workspace: Workspace, before: Mapping[str, LoggedLife], fleet: Mapping[str, Asset]
) -> dict[str, str]:
    """Failures first."""
    if not before:
        return {}
    past: dict[str, list[Asset]] = {}
    for life in read_assets(workspace, "history"):
        if life.outcome:
            past.setdefault(life.name_in_files, []).append(life)
    endings = {name: _ending(logged, past.get(name, []), fleet.get(name)) for name, logged in before.items()}
    return dict(sorted(endings.items(), key=lambda item: not item[1].startswith("failed")))


def _ending(logged: LoggedLife, past: Sequence[Asset], present: Asset | None) -> str:
    ended = next(filter(logged.is_, past), None)
    if ended is None:
        return CORRECTED if present or past else "is no longer in the data"
    is_replaced = bool(present and not present.is_down) or any(life.life > ended.life for life in past)
    if ended.outcome == "failed":
        return "failed, and was replaced" if is_replaced else "failed"
    return "was replaced before it failed" if is_replaced else "left service unfailed"
