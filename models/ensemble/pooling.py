"""Several forecasts as one.

Everything here works on log(RUL + a share of the age), where errors are comparable between short and long
lives. Quantiles are averaged, then spread where the members disagree.
"""

from __future__ import annotations

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import LEVELS, NORMAL_LIKE, P05, P50, mixture

LONGEST = 30.0  # times the age or the typical life: what "never" counts as in an average
AGE_SHARE = 0.1
DISAGREEMENT = 0.5  # how much of the spread between the members' medians is added to their own
MIXED_BELOW = 0.02
WITNESSES = ("onset", "similarity", "forest")  # the members that read sensors, and are cheap to ask
FULL_ALARM = 1.0  # in the log of the time left


def offset(age: Floats | float) -> Floats:
    return AGE_SHARE * (np.asarray(age) + 1e-3)


def logs_of(rul: Floats, age: Floats) -> Floats:
    """`rul` has a leading axis that matches `age`."""
    age = age.reshape(-1, *[1] * (rul.ndim - 1))
    return np.log(np.minimum(rul, LONGEST * np.maximum(age, 1)) + offset(age))


def alarm(by_age: Floats, by_readings: Floats) -> Floats:
    """From 0 to 1: how much sooner the readings expect failure than age does.

    Both are logs of medians, and `by_readings` has a last axis of members.
    """
    sooner = (by_age[..., None] - by_readings).sum(axis=-1) / max(by_readings.shape[-1], 1)
    return np.clip(sooner / FULL_ALARM, 0, 1)


def pooled_logs(logs: Floats, weights: Floats, calibration: float = 1.0) -> Floats:
    """From the shape (rows, members, LEVELS) to (rows, LEVELS). Each row may have its own weights."""
    mean = (weights[..., None] * logs).sum(axis=1)
    median = mean[:, P50, None]
    disagreement = np.sqrt(((logs[:, :, P50] - median) ** 2 * weights).sum(axis=1))[:, None]
    spread = np.hypot(mean - median, DISAGREEMENT * disagreement * NORMAL_LIKE)
    return median + calibration * spread * np.sign(LEVELS - 0.5)


def pooled(ruls: Floats, age: float, weights: Floats, calibration: float = 1.0) -> Floats:
    """One asset's forecast, from the shape (members, LEVELS).

    A quantile is inf where most of the weight says so.
    """
    rul = np.exp(np.minimum(pooled_logs(logs_of(ruls[None], np.array([age])), weights, calibration)[0], 50))
    # Widening must not declare an asset dead that no member does.
    rul = np.maximum(
        rul - offset(age), 0.5 * (weights @ np.minimum(ruls, LONGEST)) * np.minimum(2 * LEVELS, 1)
    )
    rul = np.where(weights @ np.isinf(ruls) >= 0.5, np.inf, np.where(rul < 1e-12, 0, rul))
    if len(ruls) > 1 and 0 < rul[P05] < np.inf:
        # Small risks must add up over a fleet, so there the members' chances are averaged, not their times.
        share = np.interp(LEVELS[:P05], [MIXED_BELOW, LEVELS[P05]], [1, 0])
        mixed = np.minimum(mixture(list(ruls), weights, LEVELS[:P05]), rul[P05])
        rul[:P05] = np.sort(share * mixed + (1 - share) * rul[:P05])
    return rul
