"""`forest`: the remaining lives of those moments in history that most resemble this one.

A quantile forest on age and on the trends of wear, sensors and operating conditions. It assumes no law, so it
finds what a law misses, and it cannot reach beyond what history has seen.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import LEVELS, Z_BAND, Prediction
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.laws.learned.fit import completed
from wearcast.models.lifetimes.log_t import fit_lifetimes
from wearcast.models.methods.forest.trees import Trees
from wearcast.models.preparation.index import Standardiser, fit_standardiser
from wearcast.models.preparation.mean_curve import fit_mean_curve
from wearcast.models.preparation.training import Training
from wearcast.models.preparation.trends import LEVEL, RISE, SLOPE, trends

MOST_COLUMNS = 200
MOST_ROWS = 4000
TREES = 100
GOLDEN = 0.6180339887  # its multiples spread evenly over 0 to 1
TARGET_WEAR_WEIGHT = 3.0  # where wear is estimated too; it is known at every reading, a lifetime only once


@storable("forest-view")
@dataclass(frozen=True)
class View:
    """How readings become the forest's features: age, then the trends of wear, then those of the sensors."""

    standardiser: Standardiser
    reads_wear: bool

    def features(self, readings: Life, memo: Floats | None) -> tuple[Floats, Floats]:
        values, own = self.standardiser.of(readings).clip(-10, 10), int(self.reads_wear)
        if self.reads_wear:
            values = np.column_stack([readings.wear, values])
        found, memo = trends(readings.time, values, memo)
        leading = np.column_stack([readings.time, found[:, :own].reshape(len(readings), -1)])
        rest = found[:, own:, [LEVEL, SLOPE, RISE]].reshape(len(readings), -1)
        # Repeats give age and wear their share of the splits among many sensors.
        return np.hstack([np.tile(leading, max(rest.shape[1] // 30, 1)), rest]), memo


@storable("forest-forecaster")
@dataclass(frozen=True)
class ForestForecaster:
    view: View
    trees: Trees
    rul: Floats  # of each training row, rising
    wear: Floats

    @property
    def columns(self) -> tuple[str, ...]:
        return self.view.standardiser.columns

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        features, memo = self.view.features(readings, state["memo"] if state else None)
        trace, unmeasured = np.repeat(readings.wear[:, None], 3, axis=1), np.isnan(readings.wear)
        if unmeasured.any():
            mean, sd = self.trees.moments(features[unmeasured], self.wear).T
            trace[unmeasured] = mean[:, None] + Z_BAND * sd[:, None]
        return {"memo": memo, "features": features[-1], "wear": trace[-1]}, trace

    def predict(self, state: Arrays, key: int) -> Prediction:
        weights = self.trees.neighbours(state["features"])
        near = np.flatnonzero(weights)
        rul = np.interp(LEVELS, np.cumsum(weights[near]) - weights[near] / 2, self.rul[near])
        return Prediction(rul, state["wear"])


def fit_forest(training: Training) -> ForestForecaster:
    from sklearn.ensemble import ExtraTreesRegressor

    if not training.failed.any():
        raise InputError("Method 'forest' needs a life in history that failed.")
    columns, offline = (*training.features(MOST_COLUMNS), *training.conditions), training.wear_is_offline
    view = View(fit_standardiser(training.lives, columns), not offline)
    features, rul, wear = _examples(training, view)
    order = np.argsort(rul, kind="stable")
    features, rul, wear = features[order], rul[order], wear[order]
    target = np.log(rul + 0.2)
    if offline:
        target = np.column_stack(
            [target / (target.std() or 1), TARGET_WEAR_WEIGHT * wear / (wear.std() or 1)]
        )
    tried = int(np.clip(features.shape[1] // 3, min(features.shape[1], 4), 40))
    leaf = int(np.clip(len(training.lives) // 7, 5, 10))
    seed = training.options.seed % 2**32
    forest = ExtraTreesRegressor(TREES, min_samples_leaf=leaf, max_features=tried, random_state=seed)
    return ForestForecaster(view, Trees.of(forest.fit(features, target), features), rul, wear)


def _examples(training: Training, view: View) -> tuple[Floats, Floats, Floats]:
    """Rows at ages common to all lives, since picking by a life's length would bias what follows an age.

    Leaving suspended lives out would bias it too, so each of their rows draws a later end from the lifetimes.
    """
    ends, ended = training.ends, training.failed
    if training.options.threshold is not None and not ended.all():
        ends, ended = completed(training.wear_paths(), ends, ended, fit_mean_curve(training).wear)
    lifetimes, spans, parts = fit_lifetimes(ends, ended), np.log1p(2 * training.ends), []
    stride = spans.sum() / MOST_ROWS
    for k, life in enumerate(training.lives):
        ages = np.expm1(np.arange(k * GOLDEN % 1 * stride, spans[k], stride)) / 2
        rows = np.unique(np.searchsorted(life.time, ages, side="right").clip(1) - 1)
        rul = np.maximum(ends[k] - life.time[rows], 0)
        if not ended[k]:
            rul += np.interp((k + rows) * GOLDEN % 1, LEVELS, lifetimes.remaining(ends[k]))
        known = np.isfinite(life.wear)
        wear = (
            np.interp(life.time, life.time[known], life.wear[known]) if known.any() else life.time / ends[k]
        )
        parts.append((view.features(life, None)[0][rows], rul, wear[rows]))
    features, rul, wear = (np.concatenate(part) for part in zip(*parts, strict=True))
    return features, rul, wear
