"""How the second blend made one forecast of several.

Everything here works on log(RUL + a share of the age), where errors are comparable between short and long
lives. Quantiles are averaged, then spread where the members disagree.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import AGE_SHARE, LEVELS, NORMAL_LIKE, P05, P50, mixture

LONGEST = 30.0  # times the age or the typical life: what "never" counts as in an average
DISAGREEMENT = 0.5  # how much of the spread between the members' medians is added to their own
MIXED_BELOW = 0.02
JUDGE = "similarity"
# Of its life
LATE_FROM = 0.5
FULLY_LATE = 0.95
Age = TypeVar("Age", float, Floats)
_SIDES = np.sign(LEVELS - 0.5)
_LEAST_SHARE = 0.5 * np.minimum(2 * LEVELS, 1)
_MIXED_SHARE = np.interp(LEVELS[:P05], [MIXED_BELOW, LEVELS[P05]], [1, 0])


def offset(age: Age) -> Age:
    return AGE_SHARE * (age + 1e-3)


def logs_of(rul: Floats, age: Floats) -> Floats:
    """`rul` has a leading axis that matches `age`."""
    age = age.reshape(-1, *[1] * (rul.ndim - 1))
    return np.log(np.minimum(rul, LONGEST * np.maximum(age, 1)) + offset(age))


def lateness(medians: Floats, age: Floats | float, names: Sequence[str]) -> Floats:
    """From 0 to 1: how near its end the asset seems. `medians` has a last axis of members."""
    if JUDGE not in names:
        return np.zeros(medians.shape[:-1])
    used = age / (age + medians[..., list(names).index(JUDGE)] + 1e-12)
    return np.fmin(np.fmax((used - LATE_FROM) / (FULLY_LATE - LATE_FROM), 0), 1)


def pooled_logs(logs: Floats, weights: Floats, calibration: float = 1.0) -> Floats:
    """From the shape (rows, members, LEVELS) to (rows, LEVELS). Each row may have its own weights."""
    mean = (weights[..., None] * logs).sum(axis=1)
    median = mean[:, P50, None]
    disagreement = np.sqrt(((logs[:, :, P50] - median) ** 2 * weights).sum(axis=1))[:, None]
    spread = np.sqrt((mean - median) ** 2 + (DISAGREEMENT * disagreement * NORMAL_LIKE) ** 2)
    return median + calibration * spread * _SIDES


def pooled(ruls: Floats, age: float, weights: Floats, calibration: float = 1.0) -> Floats:
    """One asset's forecast, from the shape (members, LEVELS).

    A quantile is inf where most of the weight says so.
    """
    rul = np.exp(np.minimum(pooled_logs(logs_of(ruls[None], np.array([age])), weights, calibration)[0], 50))
    # Widening must not declare an asset dead that no member does.
    rul = np.maximum(rul - offset(age), _LEAST_SHARE * (weights @ np.minimum(ruls, LONGEST)))
    rul[rul < 1e-12], rul[weights @ np.isinf(ruls) >= 0.5] = 0, np.inf
    if len(ruls) > 1 and 0 < rul[P05] < np.inf:
        # Small risks must add up over a fleet, so there the members' chances are averaged, not their times.
        mixed = np.minimum(mixture(list(ruls), weights, LEVELS[:P05]), rul[P05])
        rul[:P05] = np.sort(_MIXED_SHARE * mixed + (1 - _MIXED_SHARE) * rul[:P05])
    return rul
