"""Forecast every asset in service with the champion, and write reports/fleet.csv."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import pandas as pd

from wearcast import __version__
from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.forecast import STATUSES, Forecast
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.core.batches import Mapper, Progress, batched, quiet, run_jobs
from wearcast.tasks.core.names import listed
from wearcast.tasks.evaluation.cutoffs import cutoff_ages
from wearcast.tasks.evaluation.faults import likely_faults
from wearcast.tasks.evaluation.silence import silence_notes
from wearcast.tasks.evaluation.tracking import Batch, Tracked, track_batch
from wearcast.tasks.output.csv_files import write_csv
from wearcast.tasks.output.decisions import with_decisions
from wearcast.tasks.output.forecast_table import forecast_table
from wearcast.tasks.readers.clock import add_dates, timestamp
from wearcast.tasks.registry import Registry, Version
from wearcast.tasks.steps import counted, load, warn_of
from wearcast.tasks.store.assets import Asset, read_assets
from wearcast.tasks.store.checkpoints import index_checkpoints
from wearcast.tasks.store.forecasts import append_forecasts, write_latest
from wearcast.tasks.store.lives import columns_of, readings_path
from wearcast.tasks.store.parquet import digest, remove_others
from wearcast.tasks.store.warehouse import publish
from wearcast.tasks.store.workspace import Workspace

FEWEST_BATCHES = 8  # so that a small fleet spreads over the workers too
ASSETS_PER_BATCH = 200
READINGS_PER_BATCH = 200_000


@dataclass(frozen=True)
class Evaluation:
    table: pd.DataFrame  # as in fleet.csv
    model_version: str
    resumed: int  # assets that went on from a checkpoint
    replayed: int  # assets filtered from their first reading
    filtered: int  # readings
    appended: int  # forecasts added to the log

    @property
    def summary(self) -> str:
        counts = self.table["status"].value_counts()
        statuses = ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if status in counts)
        noun = "simulated asset" if "simulated" in self.table else "asset"
        return (
            f"Forecast {counted(len(self.table), noun)} with version {self.model_version}"
            f"{': ' if statuses else ''}{statuses}. Filtered {counted(self.filtered, 'reading')}; "
            f"{self.resumed:,} resumed from a checkpoint."
        )


def evaluate(
    workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet, as_of: float | str | None = None
) -> Evaluation:
    """Uses what `extract` last merged. `as_of` overrides the setting of that name."""
    settings = workspace.settings
    as_of = settings.evaluate.as_of if as_of is None else as_of
    with workspace.lock():
        assets = read_assets(workspace, "fleet")
        cutoffs = cutoff_ages([asset for asset in assets if asset.readings], as_of, settings.data.timezone)
        version, prognoser = _champion(workspace)
        if cutoffs:
            _check_fit(workspace, version, prognoser)
        tracked = _track_fleet(workspace, assets, cutoffs, version, prognoser, mapper, progress)

        silent = silence_notes(workspace, assets, tracked, is_live=as_of is None)
        forecasts = [_with_notes(asset, tracked[asset.asset].forecast, silent, cutoffs) for asset in assets]
        ages = {forecast.asset: forecast.time for forecast in forecasts}
        table = _fleet_table(workspace, assets, forecasts, version, prognoser)
        if faults := likely_faults(workspace, assets, ages, mapper, progress):
            table[["fault", "fault_evidence"]] = [faults[name] for name in table["asset"]]
        table["silent"] = table["asset"].isin(silent)
        if workspace.simulated:
            table["simulated"] = True

        fingerprints = {name: one.fingerprint for name, one in tracked.items()}
        asked = None if as_of is None else str(as_of).removesuffix(".0")
        logged = table.assign(
            life=table["asset"].map({asset.asset: asset.life for asset in assets}),
            data_fingerprint=table["asset"].map(fingerprints),
            as_of=asked,
            simulated=workspace.simulated,
        )
        appended = append_forecasts(workspace, logged)
        header = {"model": version.digest, "as_of": asked, "data": digest(sorted(fingerprints.items()))}
        write_latest(workspace, table, forecasts, header)
        write_csv(table, workspace.reports / "fleet.csv")
        publish(workspace)
    unknown = table[table["status"] == "unknown"]
    warn_of(f"No forecast for {row.asset!r}: {row.note}" for row in unknown.itertuples())
    warn_of([f"Gone silent: {listed(silent)}."] if silent else [])
    resumed = sum(one.resumed for one in tracked.values())
    replayed = sum(not one.resumed and one.filtered > 0 for one in tracked.values())
    filtered = sum(one.filtered for one in tracked.values())
    return Evaluation(table, str(version.number), resumed, replayed, filtered, appended)


def _champion(workspace: Workspace) -> tuple[Version, Prognoser]:
    registry = Registry(workspace.root, workspace.settings.registry)
    if not registry.versions() and (workspace.trained / "training.json").exists():
        load("register")(workspace)  # a fresh clone has the pulled model, but no registry
    version = registry.champion()
    return version, registry.load(version)


def _check_fit(workspace: Workspace, version: Version, prognoser: Prognoser) -> None:
    present = columns_of(readings_path(workspace, "fleet"))
    if missing := [name for name in prognoser.columns if name not in present]:
        raise InputError(
            f"Model version {version.number} reads {listed(missing)}, which no asset in service has. "
            "The last forecast stands. Restore those columns, or train on the present ones "
            "(`wearcast train`, then `register`) and choose that version (`wearcast promote VERSION`)."
        )
    duty = workspace.settings.evaluate.planned
    for name in duty.values if duty else ():
        if name not in prognoser.columns:
            raise InputError(
                f"evaluate.duty: {unknown_name('input of the champion', name, prognoser.columns)}"
            )


def _track_fleet(
    workspace: Workspace,
    assets: Sequence[Asset],
    cutoffs: Mapping[str, float],
    version: Version,
    prognoser: Prognoser,
    mapper: Mapper,
    progress: Progress,
) -> dict[str, Tracked]:
    folder, fleet = workspace.state / "checkpoints", readings_path(workspace, "fleet")
    homes, model = index_checkpoints(folder), digest(version.digest, __version__)
    duty = workspace.settings.evaluate.planned
    usable = [asset for asset in assets if asset.readings]
    size = min(ASSETS_PER_BATCH, ceil(len(usable) / FEWEST_BATCHES))
    batches = []
    for group in batched(usable, size, lambda asset: asset.readings, READINGS_PER_BATCH):
        own = {asset.asset: cutoffs[asset.asset] for asset in group}
        stored = tuple(sorted({homes[name] for name in own if name in homes}))
        batches.append(Batch(own, fleet, prognoser, model, duty, stored, folder / f"{digest(*own)}.parquet"))
    results = run_jobs("Forecasting", track_batch, batches, mapper, progress)
    remove_others(folder, (batch.target for batch in batches))
    tracked = {one.forecast.asset: one for result in results for one in result}
    for asset in assets:
        if not asset.readings:
            time = np.nan if asset.last_time is None else asset.last_time
            cause = asset.problem or "it has no readings"
            tracked[asset.asset] = Tracked(
                Forecast.unknown(asset.asset, time, prognoser.options.method, cause)
            )
    return tracked


def _with_notes(
    asset: Asset, forecast: Forecast, silent: Mapping[str, str], cutoffs: Mapping[str, float]
) -> Forecast:
    is_earlier = cutoffs.get(asset.asset, np.inf) < (asset.last_time or 0)
    notes = [
        silent.get(asset.asset),
        *forecast.notes,
        asset.note,
        f"as of an earlier time: readings run to {asset.last_time:.6g}" if is_earlier else None,
    ]
    return replace(forecast, notes=tuple(note for note in notes if note))


def _fleet_table(
    workspace: Workspace,
    assets: Sequence[Asset],
    forecasts: list[Forecast],
    version: Version,
    prognoser: Prognoser,
) -> pd.DataFrame:
    settings = workspace.settings
    table = forecast_table(forecasts, settings.planning, str(version.number))
    table = with_decisions(table, forecasts, settings.costs, prognoser.lifetimes)
    zone = settings.data.timezone
    origins = {
        asset.asset: timestamp(asset.zero, asset.clock, zone) for asset in assets if asset.clock != "age"
    }
    return add_dates(table, origins, settings.data.time_unit)
