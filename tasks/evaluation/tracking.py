"""Forecast the assets that have changed, each resuming from its checkpoint where that still holds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import ceil
from pathlib import Path

import numpy as np

from wearcast.models.core.duty import Duty
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Forecast
from wearcast.models.core.lives import Life
from wearcast.tasks.core.batches import Mapper, Progress, batched, run_jobs
from wearcast.tasks.core.release import release
from wearcast.tasks.dataset.lagging import longest_gap
from wearcast.tasks.evaluation.model import Model
from wearcast.tasks.store.assets import Asset
from wearcast.tasks.store.checkpoints import (
    Checkpoint,
    Home,
    index_checkpoints,
    read_checkpoints,
    read_results,
    write_checkpoints,
)
from wearcast.tasks.store.lives import fingerprint_of, read_fleet, readings_path
from wearcast.tasks.store.parquet import digest, read_header, remove_others
from wearcast.tasks.store.runs import asset_hashes
from wearcast.tasks.store.workspace import Workspace

FEWEST_BATCHES = 8  # so that a small fleet spreads over the workers too
ASSETS_PER_BATCH = 200
READINGS_PER_BATCH = 200_000
LEAST_IN_USE = 0.25  # of a file of checkpoints; below it, the rest move out so that it can go


@dataclass(frozen=True)
class Batch:
    cutoffs: Mapping[str, float]  # the assets in order of name, each with the latest age that may be used
    keys: Mapping[str, str]  # digests of all that each forecast depends on
    fleet: Path
    model: Model
    duty: Duty | None
    checkpoints: Mapping[str, Path]  # the file that holds each asset's, if any
    target: Path  # where their new checkpoints go

    @property
    def maker(self) -> str:
        return digest(self.model.digest, release())


@dataclass(frozen=True)
class Tracked:
    forecast: Forecast
    fingerprint: str = ""  # of the readings behind it
    resumed: bool = False
    filtered: int = 0  # readings that went through the filter in this run
    longest_gap: float = np.inf  # between two readings


def track_fleet(
    workspace: Workspace,
    assets: Sequence[Asset],
    cutoffs: Mapping[str, float],
    model: Model,
    mapper: Mapper,
    progress: Progress,
) -> dict[str, Tracked]:
    folder, fleet = workspace.own(workspace.state / "checkpoints"), readings_path(workspace, "fleet")
    usable = [asset for asset in assets if asset.readings]
    hashes = asset_hashes(fleet) if usable else {}
    shared = digest(
        model.digest, model.wear_as, release(), workspace.settings.evaluate.duty, read_header(fleet)
    )
    keys = {a.asset: digest(shared, hashes.get(a.asset), cutoffs[a.asset], a) for a in usable}
    homes = index_checkpoints(folder)
    unchanged = _unchanged(homes, keys)
    tracked = {
        name: Tracked(forecast, fingerprint, True, 0, gap)
        for name, (forecast, fingerprint, gap) in read_results(unchanged).items()
    }
    kept = {unchanged[name] for name in tracked}

    changed = [asset for asset in usable if asset.asset not in tracked]
    size, duty = (
        min(ASSETS_PER_BATCH, ceil(len(changed) / FEWEST_BATCHES)),
        workspace.settings.evaluate.planned,
    )
    batches = []
    for group in batched(changed, size, lambda asset: asset.readings, READINGS_PER_BATCH):
        names = [asset.asset for asset in group]
        own = {name: keys[name] for name in names}
        stored = {name: homes[name].path for name in names if name in homes}
        target = folder / f"{digest(own)}.parquet"
        batches.append(
            Batch({name: cutoffs[name] for name in names}, own, fleet, model, duty, stored, target)
        )
    results = run_jobs("Forecasting", track_batch, batches, mapper, progress)
    remove_others(folder, kept | {batch.target for batch in batches})
    tracked |= {one.forecast.asset: one for result in results for one in result}
    for asset in assets:
        if not asset.readings:
            time = np.nan if asset.last_time is None else asset.last_time
            cause, method = asset.problem or "it has no readings", model.prognoser.options.method
            tracked[asset.asset] = Tracked(Forecast.unknown(asset.asset, time, method, cause))
    return tracked


def track_batch(batch: Batch) -> list[Tracked]:
    before = read_checkpoints(batch.checkpoints)
    after: dict[str, Checkpoint] = {}
    results = []
    for whole in read_fleet(batch.fleet, list(batch.cutoffs)):
        if whole.name not in batch.cutoffs:
            continue
        life = batch.model.as_trained(whole.until(batch.cutoffs[whole.name]))
        try:
            if not len(life):
                raise InputError("it has no reading up to the time asked for")
            tracked, after[life.name] = _track(batch, life, before.get(life.name))
        except InputError as cause:
            time = life.time[-1] if len(life) else np.nan
            unknown = Forecast.unknown(life.name, time, batch.model.prognoser.options.method, str(cause))
            tracked = Tracked(unknown, fingerprint_of(life))
        results.append(tracked)
    write_checkpoints(batch.target, after)
    return results


def _unchanged(homes: Mapping[str, Home], keys: Mapping[str, str]) -> dict[str, Path]:
    """The assets whose last forecast still holds, each with its file."""
    same = {name: home for name, home in homes.items() if home.key == keys.get(name, "")}
    in_use = Counter(home.path for home in same.values())
    return {
        name: home.path for name, home in same.items() if in_use[home.path] >= LEAST_IN_USE * home.neighbours
    }


def _track(batch: Batch, life: Life, checkpoint: Checkpoint | None) -> tuple[Tracked, Checkpoint]:
    if checkpoint and _still_holds(checkpoint, life, batch.maker):
        # A state of another shape is a miss too. A real fault shows again in the replay.
        with suppress(LookupError, ValueError):
            return _go_on(batch, life, checkpoint)
    return _go_on(batch, life, None)


def _go_on(batch: Batch, life: Life, checkpoint: Checkpoint | None) -> tuple[Tracked, Checkpoint]:
    news, prognoser = life.rows(slice(checkpoint.readings if checkpoint else 0, None)), batch.model.prognoser
    state = prognoser.track(news, checkpoint.state if checkpoint else None)
    forecast, fingerprint = prognoser.conclude(life.name, state, batch.duty), fingerprint_of(life)
    gap = longest_gap(life)
    tracked = Tracked(forecast, fingerprint, checkpoint is not None, len(news), gap)
    return tracked, Checkpoint(
        batch.maker, len(life), fingerprint, state, batch.keys[life.name], forecast, gap
    )


def _still_holds(checkpoint: Checkpoint, life: Life, maker: str) -> bool:
    """A new champion, or a late or corrected reading among those taken in, means a replay."""
    taken_in = life.rows(slice(checkpoint.readings))
    return checkpoint.model == maker and checkpoint.fingerprint == fingerprint_of(taken_in)
