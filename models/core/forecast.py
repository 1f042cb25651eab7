"""What a method is, and what it says about one asset."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from math import isnan, log
from typing import Protocol

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.lockstep import Stages, as_stage
from wearcast.models.core.options.core import Planning

# Every remaining-life distribution is held as its quantiles at these levels: 0.005, 0.01, ..., 0.995.
LEVELS = np.arange(1, 200) / 200
TAIL = 3
P05 = 9
P50 = 99
P95 = 189
AGE_SHARE = 0.1  # of the age: added to the time left, so that its log stays tame near the end
NEVER = 1e30  # stands for inf in arithmetic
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
    effects: dict[str, float] = field(default_factory=dict)  # of each column, on the log of the time left
    modes: dict[str, float] = field(default_factory=dict)  # the chance that each ends the life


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


def updating(
    method: Forecaster, state: Arrays | None, readings: Life, key: int
) -> Stages[tuple[Arrays, Floats]]:
    """`update`, in the method's own stages if it has any."""
    staged = getattr(method, "updating", None)
    return staged(state, readings, key) if staged else as_stage(method.update, state, readings, key)


def predicting(method: Forecaster, state: Arrays, key: int) -> Stages[Prediction]:
    staged = getattr(method, "predicting", None)
    return staged(state, key) if staged else as_stage(method.predict, state, key)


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
    reasons: tuple[str, ...] = ()  # the readings that moved it most
    modes: dict[str, float] = field(default_factory=dict)  # the chance that each ends the life

    @classmethod
    def unknown(cls, asset: str, time: float, method: str, cause: str) -> Forecast:
        return cls(asset, time, method, np.full(len(LEVELS), np.nan), np.full(3, np.nan), np.nan, (cause,))

    def p_fail(self, planning: Planning) -> float:
        return failure_probability(self.rul, planning.horizon or self.horizon)

    def status(self, planning: Planning) -> str:
        if isnan(self.rul[P50]):
            return "unknown"
        if self.rul[-1] == 0:
            return "failed"
        probability = self.p_fail(planning)
        if probability >= planning.urgent_above:
            return "urgent"
        return "plan" if probability >= planning.plan_above else "ok"


def failure_probability(rul: Floats, within: float) -> float:
    """P(remaining life <= within), from quantiles at LEVELS."""
    if isnan(rul[P50]):
        return np.nan
    if rul[-1] == 0 or within >= rul[-1]:
        return 1.0
    above = int(rul.searchsorted(within, "right"))
    if not above:
        return float(LEVELS[0] * (within / rul[0]) ** tail_power(rul))
    low = rul[above - 1]
    level = LEVELS[above - 1]
    return float(level + (LEVELS[above] - level) * (within - low) / (rul[above] - low))


def tail_power(rul: Floats) -> float:
    """Below the lowest quantile, risk falls as this power of time: 1 for a steady hazard, else more."""
    if not 0 < rul[TAIL] < np.inf:
        return 1.0
    return min(max(log(LEVELS[TAIL] / LEVELS[0]) / max(log(rul[TAIL] / rul[0]), 1e-9), 0.5), 20)


def given_survival(rul: Floats, elapsed: float) -> Floats:
    """A forecast that was made `elapsed` ago, for an asset that still runs. NaN if it ruled that out."""
    if elapsed <= 0:
        return rul
    passed = failure_probability(rul, elapsed)
    if not passed < LEVELS[P95]:
        return np.full(len(LEVELS), np.nan)
    levels = passed + (1 - passed) * LEVELS
    return np.interp(
        levels, np.append(passed, LEVELS[passed < LEVELS]), np.append(0, rul[passed < LEVELS] - elapsed)
    )


def outlasted(levels: Floats, passed: Floats) -> Floats:
    """For lives that outlasted the levels `passed` of their forecasts: the chance to end below each level."""
    return np.maximum(levels - passed[:, None], 0) / (1 - passed[:, None])


def widened(rul: Floats, sd: float) -> Floats:
    """With an independent error of this sd in the log of the time left."""
    if not sd or not 0 < rul[P50] < np.inf:
        return rul
    logs = np.log(np.maximum(rul, 1e-300) / rul[P50])
    return rul[P50] * np.exp(np.sign(LEVELS - 0.5) * np.hypot(logs, sd * NORMAL_LIKE))


def mixture(ruls: Sequence[Floats], weights: Floats, levels: Floats = LEVELS) -> Floats:
    """The quantiles if exactly one of the forecasts is right, each with the chance in `weights`."""
    finite = np.minimum(ruls, NEVER) + 1e-12 * LEVELS
    # At the latest, a level is reached where every forecast has reached it.
    latest = finite[:, min(round(levels[-1] / LEVELS[0]), len(LEVELS) - 1)].max()
    times = np.sort(finite[finite <= latest])
    chances = np.zeros(len(times))
    for rul, weight in zip(finite, weights.tolist(), strict=True):
        own = np.interp(times, rul, LEVELS, right=1)
        below = times.searchsorted(rul[0])
        if below:
            own[:below] = LEVELS[0] * (times[:below] / rul[0]) ** tail_power(rul)
        chances += weight * own
    mixed = np.interp(levels, chances, times)
    return np.where(mixed > 1e-6 * NEVER, np.inf, mixed * (mixed >= 1e-11))


def quantiles(samples: Floats, levels: Floats = LEVELS) -> Floats:
    """Quantiles of equally likely samples. Infinite samples count like any other."""
    return np.sort(samples).take((levels * len(samples)).astype(np.int64), mode="clip")
