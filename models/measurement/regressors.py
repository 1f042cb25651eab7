"""Measurement models from scikit-learn regressors of each feature on wear."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.paths import binned
from wearcast.models.measurement.curves import LONE_NOISE, Curves, error_structure, with_straight_ends
from wearcast.models.own.options import parts_of
from wearcast.models.own.regressors import CheckedRegressor
from wearcast.models.preparation.training import Training

Pairs = list[tuple[Floats, Floats, Floats]]
FOLDS = 4
MOST_ROWS = 600


def fit_linear(training: Training, columns: tuple[str, ...]) -> Curves:
    from sklearn.linear_model import LinearRegression

    return fit_regressor(training, columns, LinearRegression)


def fit_svr(training: Training, columns: tuple[str, ...]) -> Curves:
    from sklearn.svm import SVR

    return fit_regressor(training, columns, lambda: SVR(C=3.0, epsilon=0.05, gamma=2.0))


def fit_own(training: Training, columns: tuple[str, ...]) -> Curves:
    """The user's regressor or network. It may go flat at the edge of its data, or fit one life exactly."""
    options = training.options
    own = parts_of(options)[options.measurement or ""]
    curves = fit_regressor(training, columns, lambda: CheckedRegressor(own, options.seed))
    is_alone = len(training.pairs(columns)) == 1
    sd = np.maximum(curves.sd, is_alone * LONE_NOISE * np.ptp(curves.mean, axis=1, keepdims=True))
    grid, mean, sd = with_straight_ends(curves.grid, curves.mean.T, sd.T)
    return replace(curves, grid=grid, mean=mean.T, sd=sd.T)


def fit_regressor(training: Training, columns: tuple[str, ...], make: Callable[[], Any]) -> Curves:
    """Tabulate any regressor. The noise is what it leaves on lives that it has not seen."""
    pairs = training.pairs(columns)
    low, high = np.quantile(np.concatenate([wear for _, wear, _ in pairs]), [0.005, 0.995])
    grid = np.linspace(low, max(high, low + 0.1), 64)
    folds = min(FOLDS, len(pairs))
    residuals = [np.empty(0)] * len(pairs)
    for fold in range(folds):
        others = [pair for k, pair in enumerate(pairs) if k % folds != fold] or pairs
        table = _tabulate(others, grid, make)
        for k in range(fold, len(pairs), folds):
            _, wear, values = pairs[k]
            residuals[k] = values - np.column_stack([np.interp(wear, grid, row) for row in table])
    mean = _tabulate(pairs, grid, make)
    floor = 0.01 * np.ptp(mean, axis=1) + 1e-12 * np.abs(mean).max(axis=1) + 1e-100
    sd = np.fmax(np.sqrt(np.nanmean(np.vstack(residuals) ** 2, axis=0)), floor)
    redundancy, memory = error_structure([time for time, _, _ in pairs], residuals)
    sds = np.repeat(sd[:, None], len(grid), axis=1)
    return Curves(columns, grid, mean, sds, training.wear_noise(), redundancy=redundancy, memory=memory)


def _tabulate(pairs: Pairs, grid: Floats, make: Callable[[], Any]) -> Floats:
    thinned = [binned(wear, values, max(MOST_ROWS // len(pairs), 8)) for _, wear, values in pairs]
    wear = np.concatenate([w for w, _ in thinned])
    values = np.vstack([v for _, v in thinned])
    table = np.zeros((values.shape[1], len(grid)))
    for row, column in zip(table, values.T, strict=True):
        known = np.isfinite(column)
        if known.any():
            centre = column[known].mean()
            size = column[known].std() or 1.0
            model = make().fit(wear[known, None], (column[known] - centre) / size)
            row[:] = centre + size * model.predict(grid[:, None])
    return table
