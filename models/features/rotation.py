"""A shaft's angle over a recording, and resampling by it, which makes a varying speed look steady."""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel

LOBES = 24  # of the interpolating sinc, to either side: flat to 85% of half the sampling rate
_POINTS = 256  # of its table in each lobe
_REACH = np.arange(LOBES * _POINTS + 2) / _POINTS
_SINC = np.sinc(_REACH) * np.i0(8 * np.sqrt(np.maximum(1 - (_REACH / LOBES) ** 2, 0))) / np.i0(8)


@dataclass(frozen=True)
class Rotation:
    places: Floats  # in samples, rising
    turns: Floats  # made by then, rising from 0

    @classmethod
    def steady(cls, samples: int, per_turn: float) -> "Rotation":
        return cls(np.array([0.0, samples - 1]), np.array([0.0, (samples - 1) / per_turn]))

    @property
    def per_turn(self) -> float:
        """Samples in a mean turn."""
        return float((self.places[-1] - self.places[0]) / self.turns[-1])

    def rpm(self, rate: float) -> float:
        return 60 * rate / self.per_turn

    def rpm_range(self, rate: float) -> tuple[float, float]:
        """The slowest and the fastest whole turn."""
        marks = np.linspace(0, self.turns[-1], max(int(self.turns[-1]), 1) + 1)
        speeds = 60 * rate * marks[1] / np.diff(self.places_at(marks))
        return float(speeds.min()), float(speeds.max())

    def places_at(self, turns: Floats) -> Floats:
        if len(self.turns) == 2:
            return self.places[0] + turns * self.per_turn
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.turns, self.places)(turns)

    def resample(self, samples: Floats, per_turn: float | None = None) -> Floats:
        """At equal steps of angle, by default as many as there were samples."""
        per_turn = per_turn or self.per_turn
        places = self.places_at(np.arange(int(self.turns[-1] * per_turn + 1e-6) + 1) / per_turn)
        samples = np.asarray(samples, np.float64)
        offset = samples.mean()  # so that the ends, beyond which the sinc finds nothing, make no step
        return _interpolate(samples - offset, places, np.gradient(places), _SINC) + offset


@kernel
def _interpolate(samples: Floats, places: Floats, steps: Floats, sinc: Floats) -> Floats:
    """Where the steps are longer than one sample the sinc widens, which keeps out aliases."""
    found = np.empty(len(places))
    for k in range(len(places)):
        width = max(steps[k], 1.0)
        total = 0.0
        first = int(np.ceil(places[k] - LOBES * width))
        last = int(np.floor(places[k] + LOBES * width))
        scale = _POINTS / width
        for i in range(max(first, 0), min(last + 1, len(samples))):
            at = abs(i - places[k]) * scale
            cell = int(at)
            total += samples[i] * (sinc[cell] + (at - cell) * (sinc[cell + 1] - sinc[cell]))
        found[k] = total / width
    return found
