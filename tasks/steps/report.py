"""Write reports/index.html from the latest evaluation."""

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.registry import Registry, Version
from wearcast.tasks.registry.versions import CHALLENGER
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.page import write_report
from wearcast.tasks.settings.reading import DEFAULT_TIME_UNIT
from wearcast.tasks.steps import Done
from wearcast.tasks.store.assets import assets_path, read_assets
from wearcast.tasks.store.backtests import read_backtest, registered_backtest_path
from wearcast.tasks.store.forecasts import Latest, latest_path, log_sql, read_latest
from wearcast.tasks.store.lives import read_fleet, readings_path
from wearcast.tasks.store.parquet import database, read_header
from wearcast.tasks.store.workspace import Workspace

EARLIER_FORECASTS = 30  # of each asset
SENSORS_SHOWN = 4
MOST_WARNINGS = 5


def report(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Done:
    settings = workspace.settings
    with workspace.lock():
        if not latest_path(workspace).exists():
            raise InputError(
                "There is no forecast to report yet. Run `wearcast evaluate`, or `wearcast run`."
            )
        latest = read_latest(workspace)
        registry = Registry(workspace.root, settings.registry)
        versions = registry.versions()
        version = next((one for one in versions if one.digest == latest.header["model"]), None)
        if version is None:
            raise InputError(
                "The model behind the latest forecast is not in the registry. Run `wearcast evaluate`."
            )
        prognoser, backtest = registry.load(version), registered_backtest_path(workspace, version.digest)
        ages = {forecast.asset: forecast.time for forecast in latest.forecasts}
        ranking = sorted(prognoser.ranking, key=lambda score: not score.kept)
        sensors = [score.name for score in ranking if score.usable][:SENSORS_SHOWN]
        lives = read_fleet(readings_path(workspace, "fleet"), sorted(ages), sensors)
        earlier, made_at = _earlier_forecasts(workspace, latest)
        dated_unit = (settings.data.time_unit or DEFAULT_TIME_UNIT) if "date_p50" in latest.table else None
        stated = read_header(assets_path(workspace))
        content = Report(
            latest.table,
            latest.forecasts,
            readings=[life.until(ages[life.name]) for life in lives if ages.get(life.name, -1) >= 0],
            prognoser=prognoser,
            backtest=read_backtest(backtest) if backtest.exists() else {},
            earlier=earlier,
            planning=settings.planning,
            costs=settings.costs,
            title=workspace.root.name,
            time_unit=dated_unit or settings.units.time or stated["time"] or settings.data.time or "",
            wear_unit=settings.units.wear or stated["wear"] or "",
            simulated=workspace.simulated,
            fingerprint=latest.header["data"],
            training_fingerprint=version.fingerprint,
            as_of=made_at,
            warnings=_warnings(workspace, latest, versions),
        )
        write_report(content, workspace.reports / "index.html")
    return Done(f"Wrote {workspace.reports / 'index.html'}.")


def _earlier_forecasts(workspace: Workspace, latest: Latest) -> tuple[pd.DataFrame | None, str]:
    """Those before the last evaluation that changed anything, and when that one ran."""
    log = log_sql(workspace)
    if log is None:
        return None, ""
    lives = pd.DataFrame(
        [(a.asset, a.life) for a in read_assets(workspace, "fleet")], columns=["asset", "life"]
    )
    with database() as connection:
        connection.register("lives", lives.astype({"asset": "str", "life": "int64"}))
        rows = connection.execute(
            f"""
            SELECT asset, time, rul_p05, rul_p50, rul_p95, status, model_version, run, made_at
            FROM {log} AS f LEFT JOIN lives USING (asset)
            WHERE as_of IS NOT DISTINCT FROM $as_of::VARCHAR AND f.life = coalesce(lives.life, f.life)
            QUALIFY row_number() OVER (PARTITION BY asset ORDER BY run DESC) <= {EARLIER_FORECASTS + 1}
            ORDER BY run, asset""",
            {"as_of": latest.header["as_of"]},
        ).df()
    if rows.empty:
        return None, ""
    earlier = rows[rows["run"] < rows["run"].max()]
    earlier = earlier[earlier["asset"].isin(lives["asset"]) | (earlier["run"] == earlier["run"].max())]
    return (earlier if len(earlier) else None), f"{rows['made_at'].max():%Y-%m-%d %H:%M} UTC"


def _warnings(workspace: Workspace, latest: Latest, versions: list[Version]) -> list[str]:
    warnings = []
    if latest.header["as_of"] is not None:
        warnings.append(f"Only readings up to {latest.header['as_of']} are used.")
    if silent := int(latest.table["silent"].sum()):
        warnings.append(
            f"Gone silent: {silent:,} of the assets. Their forecasts count from their last readings."
        )
    for version in versions:
        if CHALLENGER in version.aliases and version.digest != latest.header["model"]:
            warnings.append(f"Model version {version.number} is waiting as challenger.")
    left_out = [life for life in read_assets(workspace, "history") if life.problem]
    return warnings + [
        f"{life.asset} is left out of history: {life.problem}" for life in left_out[:MOST_WARNINGS]
    ]
