"""How readings become the forest's features: age, the trends of wear, then those of each sensor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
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
LEADING = 15  # features of age and wear
LINEAR = 6  # the first so many of those also get a local slope
PER_SENSOR = 4
SENSOR_FEATURES_PER_REPEAT = 30


@storable("trend-view")
@dataclass(frozen=True)
class View:
    standardiser: Standardiser
    estimate: Index | None  # of the wear, where assets in service have only sensors
    has_baseline: bool  # whether history's first readings were of new assets
    shows_wear: bool

    @property
    def repeats(self) -> int:
        """Of the leading features, which gives age and wear their share of the splits among many sensors."""
        sensor_features = PER_SENSOR * len(self.standardiser.columns)
        return max(sensor_features // SENSOR_FEATURES_PER_REPEAT, 1)

    @property
    def emphasis(self) -> Floats:
        """On each feature, in a distance in which age and wear together count as much as all the sensors."""
        leading, sensors = (
            np.full(LEADING, (LEADING * self.repeats) ** -0.5),
            PER_SENSOR * len(self.standardiser.columns),
        )
        leading[:2] *= 2  # age and the level of wear
        return np.append(np.tile(leading, self.repeats), np.full(sensors, 1.3 / np.sqrt(max(sensors, 1))))

    def values(self, readings: Life, wear: Floats | None = None) -> Floats:
        if wear is None:
            wear = self.estimate.of(readings) if self.estimate else readings.wear
        return np.column_stack([wear, self.standardiser.of(readings).clip(-10, 10)])

    def features(self, age: Floats, found: Floats) -> Floats:
        """From the trends at some readings. What was never seen counts as 0, which is history's mean."""
        found = np.nan_to_num(found)
        baseline = found[:, :, BASELINE] * self.has_baseline
        rise, wear = found[:, :, QUICK_MEAN] - baseline, found[:, 0]
        slopes = wear[:, [SLOPE, SLOW_SLOPE]]
        pace, to_go = slopes * age[:, None], np.maximum(1 - wear[:, QUICK_LEVEL, None], 0.02)
        linear = [np.log(age + YOUNGEST), wear[:, [QUICK_LEVEL, LEVEL]], np.arcsinh(pace), baseline[:, 0]]
        bend = 5 * (wear[:, QUICK_LEVEL] - wear[:, SLOW_LEVEL])
        rates = np.arcsinh(np.column_stack([slopes, wear[:, QUICK_SLOPE], 5 * pace / to_go, bend]))
        leading = np.column_stack([*linear, rates, rise[:, 0], wear[:, [SLOW_MEAN, QUICK_MEAN]]])
        sensors = np.dstack([found[:, 1:, [QUICK_MEAN, SLOPE, SLOW_SLOPE]], rise[:, 1:]])
        return np.hstack([np.tile(leading, self.repeats), sensors.reshape(len(age), -1)])

    def by_column(self, moved: Floats) -> tuple[float, Floats]:
        """Amounts for each feature, as the total for wear and that for each sensor. Age's is left out."""
        leading, sensors = np.split(moved, [LEADING * self.repeats])
        return float(leading.reshape(-1, LEADING)[:, 1:].sum()), sensors.reshape(-1, PER_SENSOR).sum(axis=1)
