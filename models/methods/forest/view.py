"""How readings become the forest's features: age, the trends of wear, then those of each sensor."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.preparation.index import Index, Standardiser
from wearcast.models.preparation.trends import (
    BASELINE,
    LEVEL,
    QUICK_LEVEL,
    QUICK_MEAN,
    QUICK_SLOPE,
    SLOPE,
    SLOW_LEVEL,
    SLOW_MEAN,
    SLOW_SLOPE,
)

YOUNGEST = 0.01  # of a typical life: added to an age, so that it has a log
LEADING = 15  # features of age and wear, of which the first two are the log of the age and the level
PER_SENSOR = 4
SENSOR_FEATURES_PER_REPEAT = 30


@storable("trend-view")
@dataclass(frozen=True)
class View:
    standardiser: Standardiser
    estimate: Index | None  # of the wear, where assets in service have only sensors
    has_baseline: bool  # whether history's first readings were of new assets
    shows_wear: bool

    @cached_property
    def repeats(self) -> int:
        """Of the leading features, which gives age and wear their share of the splits among many sensors."""
        sensor_features = PER_SENSOR * len(self.standardiser.columns)
        return max(sensor_features // SENSOR_FEATURES_PER_REPEAT, 1)

    def values(self, readings: Life, wear: Floats | None = None) -> Floats:
        if wear is None:
            wear = self.estimate.of(readings) if self.estimate else readings.wear
        return np.column_stack([wear, self.standardiser.of(readings).clip(-10, 10)])

    def features(self, age: Floats, found: Floats) -> Floats:
        """From the trends at some readings. What was never seen counts as 0, which is history's mean."""
        features = np.empty((len(age), LEADING * self.repeats + PER_SENSOR * (found.shape[1] - 1)))
        _describe(np.array(age), np.array(found), float(self.has_baseline), self.repeats, features)
        return features

    def by_column(self, moved: Floats) -> tuple[float, Floats]:
        """Amounts for each feature, as the total for wear and that for each sensor. Age's is left out."""
        leading = moved[: LEADING * self.repeats]
        sensors = moved[LEADING * self.repeats :]
        return float(leading.reshape(-1, LEADING)[:, 1:].sum()), sensors.reshape(-1, PER_SENSOR).sum(axis=1)


@kernel
def _describe(ages: Floats, found: Floats, has_baseline: float, repeats: int, features: Floats) -> None:
    for k in range(ages.size):
        for j in range(found.shape[1]):
            for result in range(found.shape[2]):
                found[k, j, result] = 0.0 if np.isnan(found[k, j, result]) else found[k, j, result]
            found[k, j, BASELINE] *= has_baseline
        age = ages[k]
        wear = found[k, 0]
        slope = wear[SLOPE]
        slow_slope = wear[SLOW_SLOPE]
        to_go = max(1 - wear[QUICK_LEVEL], 0.02)
        leading = (
            np.log(age + YOUNGEST),
            wear[QUICK_LEVEL],
            wear[LEVEL],
            np.arcsinh(slope * age),
            np.arcsinh(slow_slope * age),
            wear[BASELINE],
            np.arcsinh(slope),
            np.arcsinh(slow_slope),
            np.arcsinh(wear[QUICK_SLOPE]),
            np.arcsinh(5 * slope * age / to_go),
            np.arcsinh(5 * slow_slope * age / to_go),
            np.arcsinh(5 * (wear[QUICK_LEVEL] - wear[SLOW_LEVEL])),
            wear[QUICK_MEAN] - wear[BASELINE],
            wear[SLOW_MEAN],
            wear[QUICK_MEAN],
        )
        for at in range(LEADING * repeats):
            features[k, at] = leading[at % LEADING]
        for j in range(1, found.shape[1]):
            sensor = found[k, j]
            at = LEADING * repeats + PER_SENSOR * (j - 1)
            features[k, at], features[k, at + 1] = sensor[QUICK_MEAN], sensor[SLOPE]
            features[k, at + 2], features[k, at + 3] = (
                sensor[SLOW_SLOPE],
                sensor[QUICK_MEAN] - sensor[BASELINE],
            )
