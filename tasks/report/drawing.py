"""The curves of a workspace's assets. Each is packed once, and kept for as long as it stays the same."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.batches import Progress
from wearcast.tasks.core.release import release
from wearcast.tasks.report.fleet import Curves, Drawing, curves_of
from wearcast.tasks.store.assets import read_assets
from wearcast.tasks.store.forecasts import Latest, read_forecasts
from wearcast.tasks.store.lives import read_fleet, readings_path
from wearcast.tasks.store.parquet import QUICK, digest, reading, writing
from wearcast.tasks.store.units import units_of
from wearcast.tasks.store.workspace import Workspace


def stored_curves(
    workspace: Workspace, latest: Latest, progress: Progress, drawings: Sequence[Drawing]
) -> list[Curves]:
    readings = {asset.asset: asset.fingerprint for asset in read_assets(workspace, "fleet")}
    keys = {
        one.asset: digest(
            release(),
            latest.inputs.get(one.asset),
            readings.get(one.asset),
            one.sensors,
            one.detail.rul,
            None if one.runs is None else one.runs.tobytes(),
        )
        for one in drawings
        if latest.inputs.get(one.asset)
    }
    before = _kept(workspace)
    curves = {name: before[key] for name, key in keys.items() if key in before}
    wanted = {one.asset: one for one in drawings if one.asset not in curves}
    sensors = sorted({name for one in wanted.values() for name in one.sensors})
    done = 0
    for forecasts in read_forecasts(workspace, wanted):
        names = [forecast.asset for forecast in forecasts]
        lives = {life.name: life for life in read_fleet(readings_path(workspace, "fleet"), names, sensors)}
        for name, forecast in zip(names, forecasts, strict=True):
            life = lives[name].until(forecast.time) if name in lives and forecast.time >= 0 else None
            curves[name] = curves_of(wanted[name], forecast, life)
        progress("Drawing", done := done + len(names), len(wanted))
    if set(keys.values()) != before.keys():
        _keep(workspace, {key: curves[name] for name, key in keys.items()})
    return [curves[one.asset] for one in drawings]


def life_curves_path(workspace: Workspace, model: str) -> Path:
    name = digest(release(), model, units_of(workspace))
    return workspace.own(workspace.state / "results") / "picture" / f"{name}.json"


def _path(workspace: Workspace) -> Path:
    return workspace.state / "results" / "curves.parquet"


def _kept(workspace: Workspace) -> dict[str, Curves]:
    with suppress(InputError), reading(_path(workspace)) as file:
        rows = zip(*file.read().to_pydict().values(), strict=True)
        return {key: curves for key, *curves in rows}
    return {}


def _keep(workspace: Workspace, curves: Mapping[str, Curves]) -> None:
    columns = [list(curves), *zip(*curves.values(), strict=True)]
    table = pa.table(columns, names=list(map(str, range(len(columns)))))
    with writing(_path(workspace), table.schema, QUICK) as writer:
        writer.write_table(table)
