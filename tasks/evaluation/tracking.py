"""Bring one kind's file of results up to date. An asset whose inputs are as they were costs no work."""

from collections import Counter
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from math import ceil
from pathlib import Path

import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Forecast
from wearcast.tasks.core.batches import Mapper, Progress, batched
from wearcast.tasks.core.processes import with_processes
from wearcast.tasks.core.release import release
from wearcast.tasks.evaluation.batch import Batch, Tracked, Work, forecast_batch, result_rows
from wearcast.tasks.evaluation.model import Model
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.store.assets import Asset
from wearcast.tasks.store.checkpoints import Home, index_checkpoints
from wearcast.tasks.store.forecasts import ASSETS_PER_GROUP
from wearcast.tasks.store.lives import content_of, readings_path
from wearcast.tasks.store.parquet import digest, file_digest, reading, remove_others
from wearcast.tasks.store.splicing import splicing
from wearcast.tasks.store.workspace import Workspace

FEWEST_BATCHES = 8  # so that a small fleet spreads over the workers too
ASSETS_PER_BATCH = 500
ASSETS_AT_THE_END = 100
READINGS_PER_BATCH = 200_000
LEAST_IN_USE = 0.25  # of a file of checkpoints; below it, the rest move out so that it can go


def results_path(workspace: Workspace) -> Path:
    return workspace.own(workspace.state / "results") / "results.parquet"


def track_fleet(
    workspace: Workspace,
    assets: Sequence[Asset],
    cutoffs: Mapping[str, float],
    model: Model,
    mapper: Mapper,
    progress: Progress,
) -> Work:
    """`assets` are in order of name. Results go to the file as they come, and are not held."""
    schema = _schema(workspace, model, assets)
    inputs = _inputs(workspace, model, assets, cutoffs, schema)
    stored = _stored_places(workspace)
    kept = {name: stored[one] for name, one in inputs.items() if one in stored}
    if len(kept) == len(stored) == len(assets) > 0:
        return Work(resumed=len(kept))

    folder = workspace.own(workspace.state / "checkpoints")
    homes = index_checkpoints(folder)
    in_use = Counter(homes[name] for name in kept if name in homes)
    sparse = {home for home, count in in_use.items() if count < LEAST_IN_USE * home.neighbours}
    kept = {name: place for name, place in kept.items() if homes.get(name) not in sparse}
    changed = [asset for asset in assets if asset.asset not in kept]
    batches = list(_batches(workspace, changed, cutoffs, inputs, homes))
    work = Work(resumed=len(kept))
    mapper = with_processes(mapper)

    def new_rows() -> Generator[pa.Table, None, None]:
        nonlocal work
        progress("Forecasting", 0, len(batches))
        for done, (rows, more) in enumerate(mapper(partial(forecast_batch, model), batches), start=1):
            work += more
            progress("Forecasting", done, len(batches))
            yield _fitted_to(schema, rows)

    with splicing(results_path(workspace), schema, ASSETS_PER_GROUP) as splice, closing(new_rows()) as rows:
        splice.fill((kept.get(name) for name in inputs), rows)
    remove_others(folder, {home.path for home in in_use.keys() - sparse} | {one.target for one in batches})
    return work


def _inputs(
    workspace: Workspace,
    model: Model,
    assets: Sequence[Asset],
    cutoffs: Mapping[str, float],
    schema: pa.Schema,
) -> dict[str, str]:
    """For each asset, a digest of all that its row depends on."""
    settings = workspace.settings
    # The first release's assets have no fingerprints.
    readings = None if content_of(workspace, "fleet") else file_digest(readings_path(workspace, "fleet"))
    of_kind = settings.costs_for(workspace.kind), settings.of_kind(workspace.kind)
    sections = settings.planning, of_kind, settings.features, settings.evaluate.duty
    watch = replace(settings.evaluate.watch, accepted={}), settings.model.conditions, model.cause
    accepted = settings.evaluate.watch.accepted
    shared = digest(
        release(),
        (model.digest, model.version, model.wear_as, model.ages),
        sections,
        settings.data.timezone,
        schema.names,
        readings,
        watch,
    )

    def facts(asset: Asset) -> list[object]:
        long = {"ages": hash(tuple(asset.ages)), "dates": hash(tuple(asset.dates))} if asset.ages else {}
        return list((vars(asset) | long).values())

    return {
        asset.asset: digest(shared, cutoffs.get(asset.asset), accepted.get(asset.asset), facts(asset))
        for asset in assets
    }


def _stored_places(workspace: Workspace) -> dict[str, int]:
    """The row of the last results that was made from each digest of inputs."""
    with suppress(InputError), reading(results_path(workspace)) as file:
        return {inputs: place for place, inputs in enumerate(file.read(["inputs"])["inputs"].to_pylist())}
    return {}


def _schema(workspace: Workspace, model: Model, assets: Sequence[Asset]) -> pa.Schema:
    """That of a made-up asset, which has dates, a machine and open orders if any has."""
    clock: Clock = next((asset.clock for asset in assets if asset.clock != "age"), "age")
    asset = Asset(
        asset="",
        role="fleet",
        origin="",
        name_in_files="",
        problem="made up",
        clock=clock,
        kind=workspace.kind,
        open_orders=None if all(asset.open_orders is None for asset in assets) else [],
        machine=next((asset.machine for asset in assets if asset.machine), None),
    )
    return result_rows(workspace, model, [asset], [Tracked(Forecast.unknown("", 0.0, "", ""))], {}, {}).schema


def _fitted_to(schema: pa.Schema, rows: pa.Table) -> pa.Table:
    """A batch in which no asset has dates or open orders lacks their columns."""
    columns = [rows[name] if name in rows.column_names else [""] * len(rows) for name in schema.names]
    return pa.table(columns, schema.names).cast(schema)


def _batches(
    workspace: Workspace,
    assets: Sequence[Asset],
    cutoffs: Mapping[str, float],
    inputs: Mapping[str, str],
    homes: Mapping[str, Home],
) -> Iterator[Batch]:
    for group in _tapering(assets):
        own = {asset.asset: inputs[asset.asset] for asset in group}
        target = workspace.own(workspace.state / "checkpoints") / f"{digest(own)}.parquet"
        ages = {name: cutoffs[name] for name in own if name in cutoffs}
        stored = {name: homes[name].path for name in own if name in homes}
        yield Batch(workspace, group, ages, own, stored, target)


def _tapering(assets: Sequence[Asset]) -> Iterator[list[Asset]]:
    """Large batches first, since each has a fixed cost. Small ones last, so that workers finish together."""
    least = min(ASSETS_AT_THE_END, ceil(len(assets) / FEWEST_BATCHES))
    done = 0
    while left := len(assets) - done:
        size = max(min(left // FEWEST_BATCHES, ASSETS_PER_BATCH), least)
        group = next(batched(assets[done : done + size], size, lambda one: one.readings, READINGS_PER_BATCH))
        yield group
        done += len(group)
