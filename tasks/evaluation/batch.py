"""A worker's share: resume each asset from its checkpoint, and make its row of the fleet table."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from wearcast.models.core.copies import replace_fields
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Forecast
from wearcast.models.core.lives import Life
from wearcast.models.core.lockstep import Stages, in_lockstep
from wearcast.models.watch.result import Condition
from wearcast.tasks.core.batches import quiet
from wearcast.tasks.core.release import release
from wearcast.tasks.dataset.lagging import longest_gap
from wearcast.tasks.dataset.rehearsal import verdict
from wearcast.tasks.evaluation.faults import likely_faults
from wearcast.tasks.evaluation.model import Model
from wearcast.tasks.output.conditions import condition_of, with_conditions
from wearcast.tasks.output.fleet_table import fleet_table, without_readings
from wearcast.tasks.output.peers import packed_levels
from wearcast.tasks.store.assets import Asset
from wearcast.tasks.store.checkpoints import Checkpoint, read_checkpoints, write_checkpoints
from wearcast.tasks.store.forecasts import with_curves
from wearcast.tasks.store.lives import fingerprint_of, read_fleet, readings_path
from wearcast.tasks.store.parquet import digest
from wearcast.tasks.store.workspace import Workspace

# Beside the columns of the fleet table. `remarks` is how many letters of the note are the forecast's own.
FACTS = ("inputs", "fingerprint", "longest_gap", "levels", "remarks")


@dataclass(frozen=True)
class Batch:
    workspace: Workspace  # as the kind sees it
    assets: Sequence[Asset]  # in order of name
    cutoffs: Mapping[str, float]  # the latest age that may be used, of those that have readings
    inputs: Mapping[str, str]  # digests of all that each row depends on
    checkpoints: Mapping[str, Path]  # the file that holds each asset's, if any
    target: Path  # where their new checkpoints go


@dataclass(frozen=True)
class Tracked:
    forecast: Forecast
    fingerprint: str = ""  # of the readings behind it
    longest_gap: float = np.inf  # between two readings
    condition: Condition | None = None


@dataclass
class Work:
    resumed: int = 0  # assets that went on from a checkpoint, or had no need to
    replayed: int = 0  # assets filtered from their first reading
    filtered: int = 0  # readings

    def __add__(self, other: "Work") -> "Work":
        return Work(*(count + vars(other)[name] for name, count in vars(self).items()))


def forecast_batch(model: Model, batch: Batch) -> tuple[pa.Table, Work]:
    before = read_checkpoints(batch.checkpoints)
    after = dict[str, Checkpoint]()
    work = Work()
    settings = batch.workspace.settings
    maker = digest(model.digest, model.ages, release())
    stored = read_fleet(readings_path(batch.workspace, "fleet"), list(batch.cutoffs))
    lives = {life.name: life.until(batch.cutoffs[life.name]) for life in stored}

    def going_on(life: Life, fingerprint: str, start: Checkpoint | None) -> Stages[Forecast]:
        if not len(life):
            raise InputError("it has no reading up to the time asked for")
        if model.prognoser is None:
            raise InputError(model.cause)
        news = life.rows(slice(start.readings, None)) if start else life
        state = yield from model.prognoser.tracking(news, start.state if start else None)
        forecast = yield from model.prognoser.concluding(life.name, state, settings.evaluate.planned)
        work.resumed, work.replayed = work.resumed + bool(start), work.replayed + (not start)
        work.filtered += len(news)
        after[life.name] = Checkpoint(maker, len(life), fingerprint, state)
        return forecast

    def forecasting(life: Life, fingerprint: str) -> Stages[Forecast]:
        # A new champion, or a late or corrected reading among those taken in, means a replay.
        start = before.get(life.name)
        taken_in = start and (maker, fingerprint_of(life.rows(slice(start.readings))))
        if start and taken_in == (start.model, start.fingerprint):
            # A state of another shape is a miss too. A real fault shows again in the replay.
            with suppress(LookupError, ValueError):
                return (yield from going_on(life, fingerprint, start))
        try:
            return (yield from going_on(life, fingerprint, None))
        except InputError as cause:
            age = life.time[-1] if len(life) else np.nan
            return Forecast.unknown(life.name, age, model.method, str(cause))

    def tracking(asset: Asset) -> Stages[Tracked]:
        seen = lives.get(asset.asset)
        symptoms = model.prognoser.symptoms if model.prognoser else None
        condition = condition_of(asset, seen, settings, batch.cutoffs.get(asset.asset, np.inf), symptoms)
        yield
        if seen is None:
            return Tracked(without_readings(asset, model.method), condition=condition)
        life = model.as_trained(seen)
        is_as_merged = len(life) == asset.readings and life is seen
        fingerprint = (is_as_merged and asset.fingerprint) or fingerprint_of(life)
        return Tracked((yield from forecasting(life, fingerprint)), fingerprint, longest_gap(life), condition)

    results = list(in_lockstep(map(tracking, batch.assets)))
    if after:
        write_checkpoints(batch.target, dict(sorted(after.items())))
    return result_rows(batch.workspace, model, batch.assets, results, batch.cutoffs, batch.inputs), work


def result_rows(
    workspace: Workspace,
    model: Model | None,
    assets: Sequence[Asset],
    results: Sequence[Tracked],
    cutoffs: Mapping[str, float],
    inputs: Mapping[str, str],
) -> pa.Table:
    """A row for each of `assets`, in their order: its columns of the fleet table, FACTS, and its curves."""
    names = [asset.asset for asset in assets]
    forecasts = [
        _with_notes(asset, one.forecast, cutoffs) for asset, one in zip(assets, results, strict=True)
    ]
    prognosers = {workspace.kind: model.prognoser} if model and model.prognoser else {}
    versions = {workspace.kind: model.version} if model else {}
    table = fleet_table(assets, forecasts, prognosers, versions, workspace.settings)
    table = table.iloc[pd.Index(table["asset"]).get_indexer(names)]
    conditions = {name: one.condition for name, one in zip(names, results, strict=True) if one.condition}
    table = with_conditions(table, assets, conditions, workspace.settings)
    ages = {forecast.asset: forecast.time for forecast in forecasts}
    if faults := likely_faults(workspace, assets, ages, map, quiet):
        table[["fault", "fault_evidence"]] = [faults[name] for name in names]
    table = table.assign(
        inputs=[inputs.get(name, "") for name in names],
        fingerprint=[one.fingerprint for one in results],
        longest_gap=[one.longest_gap for one in results],
        levels=[packed_levels(one.condition) for one in results],
        remarks=[len("; ".join(forecast.notes)) for forecast in forecasts],
    )
    return with_curves(pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata(), forecasts)


def _with_notes(asset: Asset, forecast: Forecast, cutoffs: Mapping[str, float]) -> Forecast:
    is_earlier = cutoffs.get(asset.asset, np.inf) < (asset.last_time or 0)
    earlier = f"as of an earlier time: readings run to {asset.last_time:.6g}" if is_earlier else None
    return replace_fields(
        forecast, notes=tuple(filter(None, (*forecast.notes, asset.note, verdict(asset, forecast), earlier)))
    )
