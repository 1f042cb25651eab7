"""The sensors as one number that rises from 0 to 1 over a life: a health index, or estimated wear."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import binned
from wearcast.models.lifetimes.records import Records
from wearcast.models.preparation.endings import failure_level_sd
from wearcast.models.preparation.index import Index, Standardiser, fit_index, fit_standardiser

STAGES = np.linspace(0, 1, 100)
EARLY = STAGES < 0.1
FOLDS = 5
MOST_LIVES = 150
BOUNDS = (-0.75, 2.5)  # where the sensors say little, an unusual life can throw the index far off
OWN_SHARE = 0.5  # of an asset's departure from the others when new, that is taken out before the fit
LATE_EMPHASIS = 8.0
PENALISED_FROM = 30  # columns of full merit: with more, the penalty grows in proportion
SHARPNESS = 0.875  # the power of a column's signal-to-noise ratio that is its merit


@dataclass(frozen=True)
class Health:
    index: Index
    failure_sd: float  # of its level at failure
    held_out: tuple[Floats, ...]  # each life's index, fitted without that life


def fit_health(
    lives: Sequence[Life],
    records: Records,
    columns: tuple[str, ...],
    *,
    steepness: float = 3,
    rounds: int = 3,
    follows_wear: bool = False,
) -> Health:
    """From the failed lives, each over the stages of its life in which it was watched."""
    standardiser = fit_standardiser(lives, columns)
    failed = np.flatnonzero(records.failed)[:MOST_LIVES].tolist()
    staged = [lives[k].time / records.end[k] for k in failed]
    paths = np.array(
        [on_stages(stage, standardiser.of(lives[k])) for k, stage in zip(failed, staged, strict=True)]
    )
    wear = None
    if follows_wear:
        wear = np.array(
            [on_stages(stage, lives[k].wear[:, None])[:, 0] for k, stage in zip(failed, staged, strict=True)]
        )
    index = _fit(standardiser, paths, wear, steepness, rounds)
    folds = np.arange(len(failed)) % FOLDS
    others = [
        _fit(
            standardiser,
            paths[folds != fold],
            None if wear is None else wear[folds != fold],
            steepness,
            rounds,
        )
        for fold in range(min(FOLDS, len(failed)) * (len(failed) > 1))
    ] or [index]
    without = {k: others[fold] for k, fold in zip(failed, folds, strict=True)}
    finals = np.array(
        [
            without[k].centre + np.nan_to_num(path[-1]) @ without[k].weights
            for k, path in zip(failed, paths, strict=True)
        ]
    )
    return Health(
        index, failure_level_sd(finals), tuple(without.get(k, index).of(life) for k, life in enumerate(lives))
    )


def on_stages(stage: Floats, values: Floats) -> Floats:
    """Shape (STAGES, columns), so that a short life counts as much as a long one.

    NaN before the first reading.
    """
    stop = np.searchsorted(stage, 1 - 1e-9) + 1  # the reading of the failure itself is not averaged away
    stage = stage[:stop]
    values = values[:stop]
    inner_stage, inner = binned(stage[:-1], values[:-1], 2 * len(STAGES))
    stage = np.append(inner_stage, stage[-1])
    values = np.vstack([inner, values[-1:]])
    path = np.full((len(STAGES), values.shape[1]), np.nan)
    for k, known in enumerate(np.isfinite(values).T):
        if known.any():
            path[:, k] = np.interp(STAGES, stage[known], values[known, k])
    path[stage[0] - (stage[-1] - stage[0]) / len(stage) - STAGES[1] > STAGES] = np.nan
    return path


def _fit(
    standardiser: Standardiser, paths: Floats, wear: Floats | None, steepness: float, rounds: int
) -> Index:
    """With no wear to follow, the index and its curve over a life are fitted in turn, from stage^steepness.

    Late readings count for more: there an error in the index is an error in the decision.
    """
    seen = np.isfinite(paths).sum(axis=2) > 0
    if wear is not None and not np.isfinite(wear[seen]).any():
        wear = None
    used = seen if wear is None else seen & np.isfinite(wear)
    values = np.nan_to_num(paths)
    curve = STAGES**steepness
    # An asset's level when new is partly its own, and is followed by itself: do not spend weights on it.
    is_new = seen[:, EARLY].any(axis=1)
    when_new = _mean(values[:, EARLY], seen[:, EARLY, None], axis=1)
    own: Floats = np.where(is_new[:, None], when_new - _mean(when_new, is_new[:, None], axis=0), 0)[:, None]
    emphasis = np.broadcast_to(1 + LATE_EMPHASIS * STAGES**10, seen.shape)[used]
    for _ in range(rounds if wear is None else 1):
        target: Floats = np.broadcast_to(curve, seen.shape) if wear is None else wear
        rows = (values - OWN_SHARE * own * (1 - np.nan_to_num(target).clip(0, 1))[..., None])[used]
        merit = _merit(rows, target[used], emphasis)
        index = fit_index(
            standardiser,
            rows * merit,
            target[used],
            0.02 + max(1.0, float(merit @ merit) / PENALISED_FROM) / len(paths),
            emphasis,
        )
        index = replace(index, weights=index.weights * merit, bounds=BOUNDS)
        levels = index.centre + values @ index.weights
        mean = _mean(levels, seen, axis=0)
        curve = np.maximum.accumulate(np.where(seen.any(axis=0), mean, mean[np.argmax(seen.any(axis=0))]))
        curve = (curve - curve[0]) / max(np.ptp(curve), 1e-9)
    if wear is not None:
        return index
    first = np.argmax(seen.any(axis=0))
    early = slice(first, first + len(STAGES) // 20)
    start = np.median(levels[:, early][seen[:, early]])
    final = np.median(levels[:, -1])
    span = final - start if final > start else 1.0
    return replace(index, weights=index.weights / span, centre=float((index.centre - start) / span))


def _merit(rows: Floats, target: Floats, emphasis: Floats) -> Floats:
    """A prior scale for each column, from its signal against its noise within and between lives."""
    share = emphasis / emphasis.sum()
    rows = rows - share @ rows
    target = target - share @ target
    explained = ((share * target) @ rows) ** 2 / np.maximum((share @ rows**2) * (share @ target**2), 1e-300)
    ratio = explained / (1.02 - explained)
    return (ratio / max(ratio.max(initial=0), 1e-300)) ** SHARPNESS


def _mean(values: Floats, known: np.ndarray, axis: int) -> Floats:
    return np.where(known, values, 0).sum(axis=axis) / np.maximum(known.sum(axis=axis), 1)
