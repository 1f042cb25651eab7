"""Many sensors as one number: an estimate of wear, or a health index where wear is never measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import binned, regridded
from wearcast.models.core.scale import settled
from wearcast.models.core.storable import storable
from wearcast.models.preparation.endings import failure_level_sd
from wearcast.models.preparation.selection import FeatureScore

MOST_COLUMNS = 30
POINTS = 100


@storable("standardiser")
@dataclass(frozen=True)
class Standardiser:
    """Columns to mean 0 and sd 1; in logs where history spans a multiple."""

    columns: tuple[str, ...]
    floors: Floats  # NaN: not in logs
    means: Floats
    sds: Floats

    def of(self, life: Life) -> Floats:
        return settled((_logged(life.matrix(self.columns), self.floors) - self.means) / self.sds)


def fit_standardiser(lives: Sequence[Life], columns: tuple[str, ...]) -> Standardiser:
    values = np.vstack([life.matrix(columns) for life in lives])
    low, middle, high = np.fmin.reduce(values), np.nanmedian(values, axis=0), np.fmax.reduce(values)
    floors = np.where((low > 0) & (high > 3 * low) & (high - middle > 1.5 * (middle - low)), low / 2, np.nan)
    values = _logged(values, floors)
    return Standardiser(columns, floors, np.nanmean(values, axis=0), np.nanstd(values, axis=0))


def _logged(values: Floats, floors: Floats) -> Floats:
    return np.where(np.isnan(floors), values, np.log(np.maximum(values, floors)))


@storable("index")
@dataclass(frozen=True)
class Index:
    standardiser: Standardiser
    weights: Floats
    shares: Floats  # of the index's movement that each column carries
    centre: float

    @property
    def columns(self) -> tuple[str, ...]:
        return self.standardiser.columns

    def of(self, life: Life) -> Floats:
        """Where some sensors are missing the others make up for them, unless they carry too little."""
        values = self.standardiser.of(life)
        present = (np.isfinite(values) * self.shares).sum(axis=1)
        total = np.nansum(values * self.weights, axis=1)
        return settled(self.centre + total / np.where(present > 0.25, present, np.nan))


def fit_index(
    standardiser: Standardiser, values: Floats, target: Floats, penalty: float, emphasis: Floats | None = None
) -> Index:
    """Ridge regression of `target` on standardised `values`, scaled to move one for one with the target."""
    share = np.ones(len(target)) if emphasis is None else emphasis
    share, values = share / share.sum(), np.nan_to_num(values)
    means, centre = share @ values, share @ target
    values, centred = values - means, target - centre
    together = (share * centred) @ values
    weights = np.linalg.solve((values.T * share) @ values + penalty * np.eye(len(means)), together)
    explained = max(float(weights @ together), 1e-12)
    shares = weights * together / explained
    weights *= share @ centred**2 / explained
    return Index(standardiser, weights, shares, float(centre - means @ weights))


def fit_health_index(
    lives: Sequence[Life], ends: Floats, failed: Bools, ranking: Sequence[FeatureScore], keep: int | None
) -> tuple[Index, float]:
    if not failed.any():
        raise InputError(
            "No life in history has failed, and no wear is measured: there is nothing to learn from."
        )
    columns = tuple(score.name for score in ranking if score.usable)[: keep or MOST_COLUMNS]
    if not columns:
        return Index(fit_standardiser(lives, ()), np.empty(0), np.empty(0), 0.0), 0.0
    return fit_stage_index(lives, ends, failed, columns, steepness=3, rounds=3)


def fit_stage_index(
    lives: Sequence[Life],
    ends: Floats,
    failed: Bools,
    columns: tuple[str, ...],
    steepness: float,
    rounds: int,
) -> tuple[Index, float]:
    """An index from 0 when new to about 1 at failure, and the spread of its level at failure.

    The index and the curve that it follows over a life are fitted in turn, each to the other, starting from
    stage^steepness. Late readings count for more: there an error in the index is an error in the decision.
    """
    standardiser, grid = fit_standardiser(lives, columns), np.linspace(0, 1, POINTS)
    paths = np.array(
        [
            _resampled(lives[k].time / ends[k], standardiser.of(lives[k]), grid)
            for k in np.flatnonzero(failed).tolist()
        ]
    )
    curve, emphasis = grid**steepness, np.tile(1 + 20 * grid**10, len(paths))
    for _ in range(rounds):
        values = np.nan_to_num(paths)
        # An asset's level when new is partly its own, and the filter learns it: do not spend weights on it.
        when_new = values[:, : POINTS // 10].mean(axis=1, keepdims=True)
        values = values - 0.7 * (when_new - when_new.mean(axis=0)) * (1 - curve)[:, None]
        target, penalty = np.tile(curve, len(paths)), 0.02 + 1 / len(paths)
        index = fit_index(standardiser, values.reshape(-1, len(columns)), target, penalty, emphasis)
        levels = index.centre + np.nan_to_num(paths) @ index.weights
        curve = np.maximum.accumulate(levels.mean(axis=0))
        curve = (curve - curve[0]) / max(np.ptp(curve), 1e-9)
    start, final = np.median(levels[:, : POINTS // 20]), np.median(levels[:, -1])
    span = final - start if final > start else 1.0
    index = replace(index, weights=index.weights / span, centre=float((index.centre - start) / span))
    return index, failure_level_sd((levels[:, -1] - start) / span)


def _resampled(stage: Floats, values: Floats, grid: Floats) -> Floats:
    """So that a short life counts as much as a long one. The last reading stays, being the failure."""
    inner_stage, inner = binned(stage[:-1], values[:-1], 2 * len(grid))
    return regridded(np.append(inner_stage, stage[-1]), np.vstack([inner, values[-1:]]), grid)
