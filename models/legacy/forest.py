"""The first `forest`: the remaining lives of those moments in history that most resemble this one.

A quantile forest on age and on the trends of wear, sensors and operating conditions. It assumes no law, so it
finds what a law misses, and it cannot reach beyond what history has seen.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.forecast import LEVELS, Z_BAND, Prediction
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.legacy.trends import LEVEL, RISE, SLOPE, trends
from wearcast.models.methods.forest.trees import Trees
from wearcast.models.preparation.index import Standardiser


@storable("forest-view")
@dataclass(frozen=True)
class View:
    """How readings become the forest's features: age, then the trends of wear, then those of the sensors."""

    standardiser: Standardiser
    reads_wear: bool

    def features(self, readings: Life, running_state: Floats | None) -> tuple[Floats, Floats]:
        values = self.standardiser.of(readings).clip(-10, 10)
        own = int(self.reads_wear)
        if self.reads_wear:
            values = np.column_stack([readings.wear, values])
        found, running_state = trends(readings.time, values, running_state)
        leading = np.column_stack([readings.time, found[:, :own].reshape(len(readings), -1)])
        rest = found[:, own:, [LEVEL, SLOPE, RISE]].reshape(len(readings), -1)
        # Repeats give age and wear their share of the splits among many sensors.
        return np.hstack([np.tile(leading, max(rest.shape[1] // 30, 1)), rest]), running_state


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
        features, running_state = self.view.features(readings, state["memo"] if state else None)
        trace = np.repeat(readings.wear[:, None], 3, axis=1)
        unmeasured = np.isnan(readings.wear)
        if unmeasured.any():
            mean, sd = self.trees.moments(features[unmeasured], self.wear).T
            trace[unmeasured] = mean[:, None] + Z_BAND * sd[:, None]
        return {"memo": running_state, "features": features[-1], "wear": trace[-1]}, trace

    def predict(self, state: Arrays, key: int) -> Prediction:
        weights = self.trees.neighbours(state["features"], np.ones(len(self.rul)))
        near = np.flatnonzero(weights)
        rul = np.interp(LEVELS, np.cumsum(weights[near]) - weights[near] / 2, self.rul[near])
        return Prediction(rul, state["wear"])
