"""Measurement models from ensembles: mean φ̄(x) and variance σ²(x) + ε²(x) (Deng et al. 2020, eq. 17).

The assets are dealt into folds. An ensemble learns from all folds but one, on which it stops early and
leaves residuals. The spread of all members is the model variance σ²; what the residuals show beyond it is
the measurement variance ε². Both are tabulated over wear, so filtering needs neither torch nor scikit-learn.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.options.deng import NetworkOptions
from wearcast.models.measurement.curves import LONE_NOISE, Curves, error_structure, with_straight_ends
from wearcast.models.measurement.variance import measurement_variance
from wearcast.models.networks.ensembles import ENSEMBLES, Members, Samples
from wearcast.models.preparation.training import Training

FOLDS = 3
GRID_POINTS = 96
LEAST_NOISE = 0.01  # of a feature's range over the wear seen
# Residuals show neither that difference nor the error of going beyond the wear seen, and both errors last.
ASSUMED_MEMORY = 0.25
NEAR_FAILURE = 0.85


@dataclass(frozen=True)
class Standardiser:
    """To and from the zero mean and unit spread that ensembles learn in."""

    centre: Floats  # of wear, then of each feature
    size: Floats

    @classmethod
    def of(cls, samples: Samples) -> Standardiser:
        values = np.ma.masked_invalid(np.column_stack([samples.wear, samples.features]))
        size = values.std(axis=0).filled(0.0)
        return cls(values.mean(axis=0).filled(0.0), np.where(size > 0, size, 1.0))

    def standard(self, samples: Samples) -> Samples:
        values = (np.column_stack([samples.wear, samples.features]) - self.centre) / self.size
        values = np.round(values, 6)  # the last bits differ between units, and training would amplify them
        return Samples(values[:, 0], values[:, 1:])

    def restored(self, members: Members) -> Members:
        return lambda wear: self.centre[1:] + self.size[1:] * members((wear - self.centre[0]) / self.size[0])


def train_folds(
    name: str, samples: Samples, folds: Ints, options: NetworkOptions, seed: int
) -> list[Members]:
    """For each fold, the ensemble that did not learn from it."""
    units = Standardiser.of(samples)
    standard = units.standard(samples)
    ensembles = []
    for fold in range(folds.max() + 1):
        held_out = folds == fold
        learned = standard if held_out.all() else standard.rows(~held_out)
        rng = np.random.default_rng([seed, fold])
        ensembles.append(units.restored(ENSEMBLES[name](learned, standard.rows(held_out), options, rng)))
    return ensembles


def deal_folds(lengths: list[int]) -> Ints:
    """Each sample's fold: by asset, or by stretches of time where there is a single asset."""
    if len(lengths) > 1:
        return np.repeat(np.arange(len(lengths)) % FOLDS, lengths)
    return np.arange(lengths[0]) // max(lengths[0] // (4 * FOLDS), 1) % FOLDS


def fit_ensemble(name: str, training: Training, columns: tuple[str, ...]) -> Curves:
    times, wears, features = zip(*training.pairs(columns), strict=True)
    samples = Samples(np.concatenate(wears), np.vstack(features))
    lengths = [len(time) for time in times]
    folds = deal_folds(lengths)
    ensembles = train_folds(name, samples, folds, training.options.deng.network, training.options.seed)

    low, high = np.quantile(samples.wear, [0.002, 0.995])
    grid = np.linspace(low, max(high, low + 0.1), GRID_POINTS)
    tables = [members(grid) for members in ensembles]  # each (members, grid, features)
    residuals, model_variance = np.empty((2, *samples.features.shape))
    for fold, table in enumerate(tables):
        rows = folds == fold
        residuals[rows] = samples.features[rows] - look_up(samples.wear[rows], grid, table.mean(axis=0))
        model_variance[rows] = look_up(samples.wear[rows], grid, table.var(axis=0))

    members = np.concatenate(tables)
    alone = len(lengths) == 1
    mean = members.mean(axis=0)
    noise = measurement_variance(samples.wear, residuals, model_variance, grid, 1 / len(lengths))
    floor = (LONE_NOISE if alone else LEAST_NOISE) * np.ptp(mean, axis=0) + 1e-9 * np.abs(mean).max(axis=0)
    sd = np.sqrt(members.var(axis=0) + np.maximum(noise, floor**2)).clip(1e-100)

    misses = residuals / look_up(samples.wear, grid, sd)
    redundancy, memory = error_structure(list(times), np.split(misses, np.cumsum(lengths)[:-1]))
    if alone or high < NEAR_FAILURE:
        memory = max(memory, ASSUMED_MEMORY)
    grid, mean, sd = with_straight_ends(grid, mean, sd)
    return Curves(columns, grid, mean.T, sd.T, training.wear_noise(), redundancy=redundancy, memory=memory)


def look_up(wear: Floats, grid: Floats, table: Floats) -> Floats:
    """Interpolate a table of shape (grid, features)."""
    return np.column_stack([np.interp(wear, grid, column) for column in table.T])


fit_mc_gru = partial(fit_ensemble, "mc-gru")
fit_gru_bagging = partial(fit_ensemble, "gru-bagging")
fit_ann_bagging = partial(fit_ensemble, "ann-bagging")
fit_dl_stacking = partial(fit_ensemble, "dl-stacking")
fit_ml_stacking = partial(fit_ensemble, "ml-stacking")
fit_adaboost = partial(fit_ensemble, "adaboost")
