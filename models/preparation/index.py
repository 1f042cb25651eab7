"""Many sensors as one number: an estimate of wear, or a health index where wear is never measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.core.lives import Life
from wearcast.models.core.scale import GRID, settled
from wearcast.models.core.storable import storable


@storable("standardiser")
@dataclass(frozen=True)
class Standardiser:
    """Columns to mean 0 and sd 1; in logs where history spans a multiple, or counts from 0."""

    columns: tuple[str, ...]
    floors: Floats  # NaN: not in logs
    means: Floats
    sds: Floats

    def of(self, life: Life) -> Floats:
        values = life.matrix(self.columns)
        _standardise(values, self.floors, self.means, self.sds)
        return values


@kernel
def _standardise(values: Floats, floors: Floats, means: Floats, sds: Floats) -> None:
    for j in range(floors.size):
        for k in range(len(values) * (floors[j] > 0)):
            values[k, j] = np.log(floors[j] if values[k, j] < floors[j] else values[k, j])
    for k in range(len(values)):
        for j in range(floors.size):
            values[k, j] = np.rint((values[k, j] - means[j]) / sds[j] * GRID) / GRID


def fit_standardiser(lives: Sequence[Life], columns: tuple[str, ...]) -> Standardiser:
    values = np.vstack([life.matrix(columns) for life in lives])
    low = np.fmin.reduce(values)
    middle = np.nanmedian(values, axis=0)
    high = np.fmax.reduce(values)
    floors = np.where((low > 0) & (high > 3 * low) & (high - middle > 1.5 * (middle - low)), low / 2, np.nan)
    least = np.fmin.reduce(np.where(values > 0, values, np.nan))
    floors = np.where((low == 0) & (high > 30 * np.fmax(middle, least)), least / 2, floors)
    values = np.where(np.isnan(floors), values, np.log(np.maximum(values, floors)))
    sds = np.nanstd(values, axis=0)
    return Standardiser(columns, floors, np.nanmean(values, axis=0), np.where(sds > 0, sds, 1.0))


@storable("index")
@dataclass(frozen=True)
class Index:
    standardiser: Standardiser
    weights: Floats
    shares: Floats  # of the index's movement that each column carries
    centre: float
    bounds: tuple[float, float] = (-np.inf, np.inf)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.standardiser.columns

    def of(self, life: Life) -> Floats:
        """Where some sensors are missing the others make up for them, unless they carry too little."""
        total = _weighted(self.standardiser.of(life), self.weights, self.shares)
        return settled(np.minimum(np.maximum(self.centre + total, self.bounds[0]), self.bounds[1]))


@kernel
def _weighted(values: Floats, weights: Floats, shares: Floats) -> Floats:
    totals = np.empty(len(values))
    for k in range(len(values)):
        total = present = 0.0
        for j in range(weights.size):
            if np.isfinite(values[k, j]):
                total = total + values[k, j] * weights[j]
                present = present + shares[j]
        totals[k] = total / present if present > 0.25 else np.nan
    return totals


def fit_index(
    standardiser: Standardiser, values: Floats, target: Floats, penalty: float, emphasis: Floats | None = None
) -> Index:
    """Ridge regression of `target` on standardised `values`, scaled to move one for one with the target."""
    share = np.ones(len(target)) if emphasis is None else emphasis
    share = share / share.sum()
    values = np.nan_to_num(values)
    means = share @ values
    centre = share @ target
    values = values - means
    centred = target - centre
    together = (share * centred) @ values
    weights = np.linalg.solve((values.T * share) @ values + penalty * np.eye(len(means)), together)
    explained = max(float(weights @ together), 1e-12)
    shares = weights * together / explained
    weights *= share @ centred**2 / explained
    return Index(standardiser, weights, shares, float(centre - means @ weights))
