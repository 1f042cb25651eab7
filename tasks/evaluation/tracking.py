"""Forecast a batch of assets, each resuming from its checkpoint where that still holds."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearcast.models.core.duty import Duty
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Forecast
from wearcast.models.core.lives import Life
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.store.checkpoints import Checkpoint, read_checkpoints, write_checkpoints
from wearcast.tasks.store.lives import fingerprint_of, read_fleet


@dataclass(frozen=True)
class Batch:
    cutoffs: Mapping[str, float]  # the assets in order of name, each with the latest age that may be used
    fleet: Path
    prognoser: Prognoser
    model: str  # its digest
    duty: Duty | None
    checkpoints: tuple[Path, ...]  # files that hold some of these assets
    target: Path  # where their new checkpoints go


@dataclass(frozen=True)
class Tracked:
    forecast: Forecast
    fingerprint: str = ""  # of the readings behind it
    resumed: bool = False
    filtered: int = 0  # readings that went through the filter in this run
    longest_gap: float = np.inf  # between two readings


def track_batch(batch: Batch) -> list[Tracked]:
    before = read_checkpoints(batch.checkpoints, batch.cutoffs)
    after: dict[str, Checkpoint] = {}
    results = []
    for whole in read_fleet(batch.fleet, list(batch.cutoffs)):
        life = whole.until(batch.cutoffs[whole.name])
        try:
            if not len(life):
                raise InputError("it has no reading up to the time asked for")
            tracked, after[life.name] = _track(batch, life, before.get(life.name))
        except InputError as cause:
            time = life.time[-1] if len(life) else np.nan
            unknown = Forecast.unknown(life.name, time, batch.prognoser.options.method, str(cause))
            tracked = Tracked(unknown, fingerprint_of(life))
        results.append(tracked)
    if any(tracked.filtered for tracked in results) or batch.checkpoints != (batch.target,):
        write_checkpoints(batch.target, after)
    return results


def _track(batch: Batch, life: Life, checkpoint: Checkpoint | None) -> tuple[Tracked, Checkpoint]:
    if checkpoint and _still_holds(checkpoint, life, batch.model):
        # A state of another shape is a miss too. A real fault shows again in the replay.
        with suppress(LookupError, ValueError):
            return _go_on(batch, life, checkpoint)
    return _go_on(batch, life, None)


def _go_on(batch: Batch, life: Life, checkpoint: Checkpoint | None) -> tuple[Tracked, Checkpoint]:
    news = life.rows(slice(checkpoint.readings if checkpoint else 0, None))
    state = batch.prognoser.track(news, checkpoint.state if checkpoint else None)
    forecast, fingerprint = batch.prognoser.conclude(life.name, state, batch.duty), fingerprint_of(life)
    gap = np.diff(life.time).max() if len(life) > 2 else np.inf
    tracked = Tracked(forecast, fingerprint, checkpoint is not None, len(news), gap)
    return tracked, Checkpoint(batch.model, len(life), fingerprint, state)


def _still_holds(checkpoint: Checkpoint, life: Life, model: str) -> bool:
    """A new champion, or a late or corrected reading among those taken in, means a replay."""
    taken_in = life.rows(slice(checkpoint.readings))
    return checkpoint.model == model and checkpoint.fingerprint == fingerprint_of(taken_in)
