"""Assets that have stopped reporting. Their forecasts count from the last reading, and so flatter them."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from wearcast.tasks.evaluation.tracking import Tracked
from wearcast.tasks.store.assets import Asset
from wearcast.tasks.store.forecasts import log_sql
from wearcast.tasks.store.parquet import database
from wearcast.tasks.store.workspace import Workspace

MISSED_GAPS = 3


def silence_notes(
    workspace: Workspace, assets: Sequence[Asset], tracked: Mapping[str, Tracked], is_live: bool
) -> dict[str, str]:
    """Timestamps show when the rest of the fleet has moved on. Ages need the clock, and a limit to be set."""
    dated = {
        asset.asset: asset.file_time(tracked[asset.asset].forecast.time)
        for asset in assets
        if asset.clock != "age" and tracked[asset.asset].forecast.time >= 0
    }
    hours = workspace.settings.evaluate.silent_after_hours
    if hours is None or not is_live:
        newest = max(dated.values(), default=0.0)
        ticks = {asset.asset: asset.tick for asset in assets}
        silent = {
            name: last
            for name, last in dated.items()
            if newest - last
            > (3600 * hours if hours else MISSED_GAPS * tracked[name].longest_gap * ticks[name])
        }
    else:
        heard = _first_heard(workspace, tracked) | dated
        silent = {
            name: last for name, last in heard.items() if datetime.now(UTC).timestamp() - last > 3600 * hours
        }
    zones = {asset.asset: "" if asset.clock == "local" else " UTC" for asset in assets}
    return {
        name: f"silent: no new reading since {datetime.fromtimestamp(last, UTC):%Y-%m-%d %H:%M}{zones[name]}"
        for name, last in silent.items()
    }


def _first_heard(workspace: Workspace, tracked: Mapping[str, Tracked]) -> dict[str, float]:
    """When each asset was first forecast at its present age, in seconds since 1970."""
    log = log_sql(workspace)
    if log is None:
        return {}
    with database() as connection:
        rows = connection.sql(f"""
            SELECT asset, arg_max(time, run), arg_max(since, run) FROM (
                SELECT asset, time, run, epoch(min(made_at) OVER (PARTITION BY asset, life, time)) AS since
                FROM {log} WHERE as_of IS NULL
            ) GROUP BY asset
        """).fetchall()
    return {
        name: since for name, time, since in rows if name in tracked and tracked[name].forecast.time == time
    }
