"""A simulated life, with the truth that real data never comes with."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life, Outcome
from wearcast.models.features.options import FeatureOptions

Channels = dict[str, Floats]


@dataclass(frozen=True)
class SimulatedLife:
    """Arrays have one entry per reading. Recordings are made on request, the same each time."""

    name: str
    time: Floats
    true_wear: Floats
    failure_time: float
    recording: Callable[[int], Channels]  # of the reading with this index
    rate: float  # Hz
    features: FeatureOptions
    inspections: Mapping[str, Floats] = field(default_factory=dict)  # offline wear; NaN where not measured
    conditions: Mapping[str, Floats] = field(default_factory=dict)  # means since the reading before
    outcome: Outcome | None = "failed"  # None: still in service

    @property
    def wear(self) -> Floats:
        """The worst of the wear measured offline."""
        return np.fmax.reduce([np.full(len(self.time), np.nan), *self.inspections.values()])

    @property
    def true_rul(self) -> Floats:
        return np.maximum(self.failure_time - self.time, 0)

    def until(self, time: float) -> SimulatedLife:
        """The asset as it stood at `time`, still in service."""
        kept = self.time <= time
        return replace(
            self,
            time=self.time[kept],
            true_wear=self.true_wear[kept],
            inspections={name: values[kept] for name, values in self.inspections.items()},
            conditions={name: values[kept] for name, values in self.conditions.items()},
            outcome=None,
        )

    def as_life(self, options: FeatureOptions | None = None) -> Life:
        """What a user would have: features, operating conditions and offline wear."""
        from wearcast.models.features.recording import recording_features

        rows = [
            recording_features(self.recording(index), self.rate, options or self.features)
            for index in range(len(self.time))
        ]
        features = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return Life(self.name, self.time, self.wear, {**self.conditions, **features})


@dataclass(frozen=True)
class Rig:
    """A kind of simulated machine, and the make-up of its default fleet."""

    life: Callable[[str, int], SimulatedLife]  # a whole life, from the asset's name and the seed
    asset: str  # what its assets are called
    time_unit: str
    wear_unit: str | None
    threshold: float | None
    features: FeatureOptions
    failed: int
    suspended_at: tuple[float, ...]  # shares of their lives
    in_service_at: tuple[float, ...]


def crossing_time(time: Floats, wear: Floats, threshold: float) -> float:
    """Where a rising path meets the threshold."""
    return float(np.interp(threshold, wear, time))


def inspect_until_failure(
    true_wear: Floats, measured: Floats, threshold: float, every: int, readings: int | None = None
) -> Floats:
    """Keep every `every`th row of `measured` (readings, gauges), and the last, which finds the failure."""
    if readings is None:
        readings = int(np.argmax((true_wear >= threshold) & (measured.max(axis=1) >= threshold))) + 1
    index = np.arange(readings)
    due = (index % every == 0) | (index == readings - 1)
    return np.where(due[:, None], measured[:readings].round(2), np.nan)
