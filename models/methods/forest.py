"""`forest`: the remaining lives of those moments in history that most resemble this one.

A quantile forest on age and on the trends of wear, sensors and operating conditions. It assumes no law, so it
finds what a law misses, and it cannot reach beyond what history has seen.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.arrays import Arrays, Floats
from wearcast.models.auto.trees import Trees
from wearcast.models.auto.trends import trends
from wearcast.models.errors import InputError
from wearcast.models.forecast import LEVELS, Z_BAND, Outlook
from wearcast.models.lives import Life
from wearcast.models.preparation.index import Standardiser, fit_standardiser
from wearcast.models.storable import storable
from wearcast.models.training import Training

MOST_COLUMNS = 200
MOST_ROWS = 4000
TREES = 100
H = dict(leaf=5, off=0.2, rep=0.5, mf=0.33, wear=1.0)


@storable("forest-view")
@dataclass(frozen=True)
class View:
    """How readings become the forest's features."""

    standardiser: Standardiser
    reads_wear: bool

    def features(self, readings: Life, memo: Floats | None) -> tuple[Floats, Floats]:
        values = self.standardiser.of(readings).clip(-10, 10)
        if self.reads_wear:
            values = np.column_stack([readings.wear, values])
        found, memo = trends(readings.time, values, memo)
        main = np.column_stack([readings.time, found[:, : int(self.reads_wear)].reshape(len(readings), -1)])
        rest = found[:, int(self.reads_wear) :, [0, 3, 5]].reshape(len(readings), -1)
        # Repeats give age and wear their share of the splits among many sensors.
        return np.hstack([np.tile(main, max(round(H["rep"] * rest.shape[1] / 8), 1)), rest]), memo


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
        if self.view.reads_wear:
            wear = np.repeat(
                np.where(np.isnan(readings.wear), features[:, 1], readings.wear)[:, None], 3, axis=1
            )
        else:
            mean, sd = self.trees.moments(features, self.wear).T
            wear = mean[:, None] + Z_BAND * sd[:, None]
        return {"memo": memo, "features": features[-1], "wear": wear[-1]}, wear

    def outlook(self, state: Arrays, key: int) -> Outlook:
        weights = self.trees.neighbours(state["features"])
        near = np.flatnonzero(weights)
        return Outlook(
            np.interp(LEVELS, np.cumsum(weights[near]) - weights[near] / 2, self.rul[near]), state["wear"]
        )


def fit_forest(training: Training) -> ForestForecaster:
    from sklearn.ensemble import ExtraTreesRegressor

    columns = (*training.features(MOST_COLUMNS), *training.conditions)
    view = View(fit_standardiser(training.lives, columns), not training.wear_is_offline)
    features, rul, wear = _examples(training, view)
    target = np.log(rul + H["off"])[:, None]
    if training.wear_is_offline:
        target = np.column_stack([target / (target.std() or 1), H["wear"] * wear / (wear.std() or 1)])
    tried = int(np.clip(H["mf"] * features.shape[1], min(features.shape[1], 4), 40))
    forest = ExtraTreesRegressor(
        TREES, min_samples_leaf=H["leaf"], max_features=tried, random_state=training.options.seed % 2**32
    )
    forest.fit(features, target if target.shape[1] > 1 else target[:, 0])
    return ForestForecaster(view, Trees.of(forest, features), rul, wear)


def _examples(training: Training, view: View) -> tuple[Floats, Floats, Floats]:
    """Rows at ages common to all lives, since picking by a life's length would bias what follows an age."""
    ended = [
        (life, end)
        for life, end, failed in zip(training.lives, training.ends, training.failed, strict=True)
        if failed
    ]
    if not ended:
        raise InputError("Method 'forest' needs a life in history that failed.")
    stride = sum(np.log1p(end / 0.5) for _, end in ended) / MOST_ROWS
    parts = []
    for k, (life, end) in enumerate(ended):
        ages = 0.5 * np.expm1(np.arange(k * 0.618 % 1 * stride, np.log1p(end / 0.5), stride))
        rows = np.unique(np.searchsorted(life.time, ages, side="right").clip(1) - 1)
        known = np.isfinite(life.wear)
        wear = np.interp(life.time, life.time[known], life.wear[known]) if known.any() else life.time / end
        parts.append((view.features(life, None)[0][rows], np.maximum(end - life.time[rows], 0), wear[rows]))
    features, rul, wear = (np.concatenate(part) for part in zip(*parts, strict=True))
    order = np.argsort(rul, kind="stable")
    return features[order], rul[order], wear[order]
