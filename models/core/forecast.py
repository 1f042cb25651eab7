"""What a method is, and what it says about one asset."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from typing import Protocol

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.options.core import Planning

# Every remaining-life distribution is held as its quantiles at these levels: 0.005, 0.01, ..., 0.995.
LEVELS = np.arange(1, 200) / 200
P05, P50, P95 = 9, 99, 189
BAND = np.array([0.05, 0.5, 0.95])
Z_BAND = np.array([-1.6448536269514722, 0.0, 1.6448536269514722])  # the same, in standard deviations
NORMAL_LIKE = 4.91 * (LEVELS**0.14 - (1 - LEVELS) ** 0.14)  # Tukey's approximation of normal quantiles
STATUSES = ("failed", "urgent", "plan", "unknown", "ok")


class Phase(Enum):
    """Whether damage has shown. Each value is the note that says so."""

    QUIET = "no onset of damage yet, so this rests on the fleet's lifetimes"
    RISING = "damage has set in"


@dataclass(frozen=True)
class Prediction:
    """A method's answer, in the standard units of `Scale`."""

    rul: Floats  # at LEVELS; inf where that share of paths never fails, NaN if the method cannot say
    wear: Floats  # 5, 50 and 95% quantiles now
    notes: tuple[str, ...] = ()
    phase: Phase | None = None


class Forecaster(Protocol):
    """A fitted method: a storable dataclass that works in the standard units of `Scale`."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The sensor columns that it reads."""
        ...

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        """Take in readings later than `state`, leaving `state` itself unchanged.

        Returns the new state and the estimated wear at each reading: (readings, 3) at 5, 50 and 95%.
        How the readings are split over calls must not matter, and the state must not grow with their
        number. `key` is the only source of randomness.
        """
        ...

    def predict(self, state: Arrays, key: int) -> Prediction: ...


@dataclass(frozen=True)
class Forecast:
    """One asset's forecast in the user's units. Where there is none, `rul` is NaN and the notes say why."""

    asset: str
    time: float
    method: str
    rul: Floats  # at LEVELS
    wear: Floats  # 5, 50 and 95% quantiles now
    horizon: float  # the planning horizon to use when the user gives none
    notes: tuple[str, ...] = ()
    # (at most 64, 4): time, then the wear estimated at that time at 5, 50 and 95%
    path: Floats = field(default_factory=lambda: np.empty((0, 4)))
    # (points, 4): a wear level between now and failure, then when it is reached at 5, 50 and 95%
    fan: Floats = field(default_factory=lambda: np.empty((0, 4)))

    @classmethod
    def unknown(cls, asset: str, time: float, method: str, cause: str) -> Forecast:
        return cls(asset, time, method, np.full(len(LEVELS), np.nan), np.full(3, np.nan), np.nan, (cause,))

    def p_fail(self, planning: Planning) -> float:
        return failure_probability(self.rul, planning.horizon or self.horizon)

    def status(self, planning: Planning) -> str:
        if np.isnan(self.rul[P50]):
            return "unknown"
        if self.rul[-1] == 0:
            return "failed"
        probability = self.p_fail(planning)
        if probability >= planning.urgent_above:
            return "urgent"
        return "plan" if probability >= planning.plan_above else "ok"


def failure_probability(rul: Floats, within: float) -> float:
    """P(remaining life <= within), from quantiles at LEVELS."""
    if np.isnan(rul[P50]):
        return np.nan
    if within >= rul[-1]:
        return 1.0
    above = int(np.searchsorted(rul, within, side="right"))
    low, level = (rul[above - 1], LEVELS[above - 1]) if above else (0.0, 0.0)
    return float(level + (LEVELS[above] - level) * (within - low) / (rul[above] - low))


def quantiles(samples: Floats, levels: Floats = LEVELS) -> Floats:
    """Quantiles of equally likely samples. Infinite samples count like any other."""
    return np.sort(samples)[np.minimum((levels * len(samples)).astype(np.int64), len(samples) - 1)]
