"""What the log says of the runs before the latest forecasts."""

from collections.abc import Sequence

import pandas as pd

from wearcast.tasks.store.assets import Asset, read_assets
from wearcast.tasks.store.forecast_log import forecast_log
from wearcast.tasks.store.parquet import database, naming_damage, scan
from wearcast.tasks.store.runs import read_run
from wearcast.tasks.store.workspace import Workspace

EARLIER_FORECASTS = 30  # of each asset


def earlier_runs(workspace: Workspace, as_of: str | None) -> tuple[pd.DataFrame | None, dict[str, str]]:
    """The forecasts before the last evaluation that changed anything, and how lives ended in that one."""
    log, fleet = forecast_log(workspace), read_assets(workspace, "fleet")
    if not (files := log.files()):
        return None, {}
    lives = pd.DataFrame([(a.asset, a.life) for a in fleet], columns=["asset", "life"])
    with naming_damage(files), database() as connection:
        connection.register("lives", lives.astype({"asset": "str", "life": "int64"}))
        rows = connection.execute(
            f"""
            WITH log AS NOT MATERIALIZED (
                FROM {scan(files)} SEMI JOIN lives USING (asset, life)
                WHERE as_of IS NOT DISTINCT FROM $as_of::VARCHAR
            ),
            shown AS (SELECT asset, max(run, {EARLIER_FORECASTS + 1})[-1] AS oldest FROM log GROUP BY asset)
            SELECT asset, time, rul_p05, rul_p50, rul_p95, status, model_version, run
            FROM log JOIN shown USING (asset) WHERE run >= oldest ORDER BY run, asset""",
            {"as_of": as_of},
        ).df()
    newest = read_run(workspace, log.newest())
    if newest is None or newest.as_of != as_of:
        return rows[rows["run"] < rows["run"].max()], {}
    return rows[rows["run"] < newest.run], _endings(workspace, newest.ended, fleet)


def _endings(workspace: Workspace, ended: Sequence[tuple[str, int]], fleet: list[Asset]) -> dict[str, str]:
    if not ended:
        return {}
    past = {
        (life.name_in_files, life.life): life for life in read_assets(workspace, "history") if life.outcome
    }
    begun = past.keys() | {(asset.asset, asset.life) for asset in fleet}
    with database() as connection:
        events = scan(workspace.store / "ingested" / "events.parquet")
        query = (
            f"SELECT asset FROM {events} GROUP BY asset HAVING last(event ORDER BY time, event) = 'replaced'"
        )
        awaiting = {name for (name,) in connection.sql(query).fetchall()}

    def ending(name: str, life: int) -> str:
        if (name, life) not in past:
            return "is no longer in the data"
        is_replaced = (name, life + 1) in begun or name in awaiting
        if past[name, life].outcome == "failed":
            return "failed, and was replaced" if is_replaced else "failed"
        return "was replaced before it failed" if is_replaced else "left service unfailed"

    endings = {name: ending(name, life) for name, life in ended}
    failed = {name for name, life in ended if (name, life) in past and past[name, life].outcome == "failed"}
    return dict(sorted(endings.items(), key=lambda item: item[0] not in failed))
