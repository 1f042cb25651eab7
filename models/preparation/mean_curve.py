"""What history's wear paths have in common, for drawing a fan and for noticing an unusual asset."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.storable import storable
from wearcast.models.preparation.training import Training

STAGES = np.linspace(0, 1, 41)
FAN_SHARES = np.linspace(0, 1, 12)


@storable("envelope")
@dataclass(frozen=True)
class Envelope:
    """The wear that history makes plausible at each age, with a generous margin."""

    ages: Floats
    low: Floats
    high: Floats

    def excludes(self, age: float, wear: float, noise: float = 0.0) -> bool:
        low = np.interp(age, self.ages, self.low)
        high = np.interp(age, self.ages, self.high)
        return not low - 3 * noise <= wear <= high + 3 * noise


@storable("course")
@dataclass(frozen=True)
class MeanCurve:
    wear: Floats  # typical at each of STAGES; rises from 0 to 1
    slowest: float  # the lowest mean rate of wear over any fifth of a life in history
    envelope: Envelope | None = None
    setback: float = (
        0.0  # how far wear, or its index, falls back from a peak in the rougher of history's lives
    )

    def fan(self, wear: float, rul: Floats) -> Floats:
        """(points, 4): levels from `wear` to failure on the mean curve, and when each RUL gets there."""
        stage = min(float(np.interp(wear, self.wear, STAGES)), 0.99)
        fan = np.zeros((len(FAN_SHARES), 4))
        ahead = np.interp(stage + FAN_SHARES * (1 - stage), STAGES, self.wear)
        fan[:, 0] = wear + (ahead - ahead[0]) * ((1 - wear) / (1 - ahead[0]))
        fan[1:, 1:] = FAN_SHARES[1:, None] * rul
        return fan


def fit_mean_curve(training: Training) -> MeanCurve:
    paths = [
        (np.interp(STAGES * end, time, wear), end, failed)
        for (time, wear), end, failed in zip(
            training.wear_paths(), training.ends, training.failed, strict=True
        )
        if len(time) >= 2 and end > 0
    ]
    mean = np.maximum.accumulate(np.mean([wear for wear, _, failed in paths if failed] or [STAGES], axis=0))
    mean = mean - mean[0] + 1e-3 * STAGES
    rates = [np.diff(wear[::8]).min() * 5 / end for wear, end, _ in paths]
    setbacks = [np.max(np.maximum.accumulate(wear) - wear) for wear, _, _ in paths]
    slowest = np.quantile(rates or [0.0], 0.1)
    setback = np.quantile(setbacks or [0.0], 0.8, method="higher")
    return MeanCurve(mean / mean[-1], float(slowest), fit_envelope(training), float(setback))


def fit_envelope(training: Training) -> Envelope | None:
    """Only where wear is measured against a threshold, and history has more than one life."""
    paths = [(time, wear) for time, wear in training.wear_paths() if len(time) >= 2]
    if training.options.threshold is None or len(paths) < 2:
        return None
    ages = np.linspace(0, training.ends.max(), 100)
    wear = np.array([np.interp(ages, *path) for path in paths]).clip(max=1)
    # Before most lives were first read, history does not say how little worn an asset may be.
    is_unseen = ages < np.median([time[0] for time, _ in paths])
    margin = (
        0.05
        + 3 * training.wear_noise()
        + np.ptp(wear, axis=0) * (0.25 + 2 / len(paths))
        + 0.3 / len(paths) ** 2
    )
    # A life that ended early says nothing of how worn an older one may be.
    high = np.where(ages > training.ends.min(), np.inf, wear.max(axis=0) + margin).clip(max=1e6)
    return Envelope(ages, np.where(is_unseen, -1e6, wear.min(axis=0) - margin), high)
