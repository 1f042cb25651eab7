"""Wear that was measured once, as each part came out: the fleet's curve, and each part's path through it.

    wear = start + rate · age^exponent

The start and the exponent are the fleet's. The rate is each part's own, and its one reading gives it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life

MOSTLY = 0.8  # of the measured lives
EXPONENT_SD = 0.5  # of the prior on the exponent, which is 1 where the ages hardly differ
EXPONENTS = (0.3, 4.0)
CLEAR_T = 3.0
PATH_ROWS = 16  # of a part that has no other reading
FURTHEST = 10.0  # times its age: how far a part's path is followed toward the threshold


@dataclass(frozen=True)
class WearCurve:
    start: float
    exponent: float

    def through(self, age: float, wear: float, ages: Floats) -> Floats:
        return self.start + (wear - self.start) * (ages / age) ** self.exponent

    def crossing(self, age: float, wear: float, threshold: float) -> float:
        share = (wear - self.start) / (threshold - self.start)
        return age * share ** (-1 / self.exponent) if share > 0 else np.inf


def teardown_of(life: Life) -> tuple[float, float] | None:
    """The age and the wear, if its only reading of wear is its last reading."""
    known = np.flatnonzero(np.isfinite(life.wear))
    if known.tolist() != [len(life) - 1] or not life.time[-1] > 0:
        return None
    return float(life.time[-1]), float(life.wear[-1])


def has_only_teardowns(lives: Sequence[Life]) -> bool:
    measured = [life for life in lives if np.isfinite(life.wear).any()]
    return bool(measured) and sum(teardown_of(life) is not None for life in measured) >= MOSTLY * len(
        measured
    )


def wear_when_new(progress: Floats, wear: Floats, threshold: float | None) -> float:
    """Nil, unless wear falls, as a thickness does, or a line through the readings starts clearly above."""
    if len(wear) < 4 or not np.ptp(progress):
        return 0.0
    (slope, start), covariance = np.polyfit(progress, wear, 1, cov=True)
    slope_t = slope / np.sqrt(covariance[0, 0] + 1e-300)
    if slope_t < -CLEAR_T if threshold is None else threshold < start and slope < 0:
        return float(start)
    if slope_t < CLEAR_T or progress.min() > 0.3 * progress.max():
        return 0.0
    # Noise in `progress` raises that line's start. It cannot raise that of the regression the other way.
    (per_wear, at_nil), covariance = np.polyfit(wear, progress, 1, cov=True)
    return float(-at_nil / per_wear) if at_nil < -CLEAR_T * np.sqrt(covariance[1, 1]) else 0.0


def fit_wear_curve(lives: Sequence[Life], threshold: float | None) -> WearCurve:
    """From the parts that had not failed. A failed one shows the wear at failure, whatever its age."""
    from scipy import optimize

    found = [one for life in lives if life.outcome != "failed" and (one := teardown_of(life))]
    if len(found) < 4:
        return WearCurve(0.0, 1.0)
    ages, wear = np.array(found).T
    ages = ages / np.median(ages)
    guess = wear_when_new(ages, wear, threshold)
    direction = np.sign(np.median(wear) - guess) or 1.0

    def log_posterior(start: float) -> tuple[float, float]:
        """Of a log-normal rate, with the best exponent for this start; and that exponent."""
        rises = np.log(np.maximum(direction * (wear - start), 1e-3 * np.ptp(wear) + 1e-300))
        x = np.log(ages) - np.log(ages).mean()
        y = rises - rises.mean()
        variance = max(np.mean((y - x * (x @ y) / max(x @ x, 1e-300)) ** 2), 1e-4)
        exponent = (x @ y / variance + 1 / EXPONENT_SD**2) / (x @ x / variance + 1 / EXPONENT_SD**2)
        return -len(y) / 2 * np.log(variance) - rises.sum(), float(np.clip(exponent, *EXPONENTS))

    if guess:  # a line's start is biased wherever the curve bends
        nearest = (wear.min() if direction > 0 else wear.max()) - 0.01 * direction * np.ptp(wear)
        furthest = 0.0 if direction > 0 else nearest + np.ptp(wear)
        bounds = sorted((furthest, nearest))
        guess = optimize.minimize_scalar(lambda x: -log_posterior(x)[0], bounds=bounds, method="bounded").x
    return WearCurve(float(guess), log_posterior(guess)[1])


def with_wear_path(life: Life, curve: WearCurve, threshold: float | None) -> Life:
    """Where a part has no other reading and no recorded failure, its path goes on to the threshold."""
    if (teardown := teardown_of(life)) is None:
        return life
    if len(life) > 1:
        return replace(life, wear=curve.through(*teardown, life.time))
    end = teardown[0]
    if threshold is not None and life.outcome != "failed":
        end = min(1.001 * curve.crossing(*teardown, threshold), FURTHEST * end)
        life = replace(life, outcome=None, end=None)
    ages = np.linspace(0, end, PATH_ROWS)
    repeated = life.rows(np.zeros(PATH_ROWS, int))
    # What was read at the teardown says nothing of the ages before and after it.
    unread = {name: np.full(PATH_ROWS, np.nan) for name in life.sensors}
    return replace(
        life, time=ages, wear=curve.through(*teardown, ages), sensors=unread, regimes=repeated.regimes
    )
