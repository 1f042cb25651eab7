"""Many sensors as one number: an estimate of wear, or a health index where wear is never measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.scale import settled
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
        return settled((_logged(life.matrix(self.columns), self.floors) - self.means) / self.sds)


def fit_standardiser(lives: Sequence[Life], columns: tuple[str, ...]) -> Standardiser:
    values = np.vstack([life.matrix(columns) for life in lives])
    low, middle, high = np.fmin.reduce(values), np.nanmedian(values, axis=0), np.fmax.reduce(values)
    floors = np.where((low > 0) & (high > 3 * low) & (high - middle > 1.5 * (middle - low)), low / 2, np.nan)
    least = np.fmin.reduce(np.where(values > 0, values, np.nan))
    floors = np.where((low == 0) & (high > 30 * np.fmax(middle, least)), least / 2, floors)
    values = _logged(values, floors)
    sds = np.nanstd(values, axis=0)
    return Standardiser(columns, floors, np.nanmean(values, axis=0), np.where(sds > 0, sds, 1.0))


def _logged(values: Floats, floors: Floats) -> Floats:
    return np.where(np.isnan(floors), values, np.log(np.maximum(values, floors)))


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
        values = self.standardiser.of(life)
        present = (np.isfinite(values) * self.shares).sum(axis=1)
        total = np.nansum(values * self.weights, axis=1)
        return settled(np.clip(self.centre + total / np.where(present > 0.25, present, np.nan), *self.bounds))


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
