"""Several forecasts as one.

The tails are those of a mixture: one of the members is right, each with the chance that its weight gives. So
the interval widens by itself where they disagree, and small risks add up over a fleet. A mixture's median
jumps from one member's to another's, so toward the middle the mean of their quantiles takes over.
"""

from __future__ import annotations

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import AGE_SHARE, LEVELS, P05, P50, P95, mixture

LONGEST = 30.0  # times the age or the typical life: what "never" counts as in a mean
_INNER = slice(P05 + 1, P95)
_MEAN_SHARE = np.interp(LEVELS[_INNER], LEVELS[[P05, P50, P95]], [0, 1, 0])


def log_rul(rul: Floats | float, age: Floats | float) -> Floats:
    """The scale on which errors are comparable between short and long lives, and stay tame near the end."""
    return np.log(rul + AGE_SHARE * (age + 1e-3))


def bounded_logs(rul: Floats, age: Floats) -> Floats:
    """`log_rul`, finite everywhere. The leading axis of `rul` matches `age`."""
    age = age.reshape(-1, *[1] * (rul.ndim - 1))
    return log_rul(np.minimum(rul, LONGEST * np.maximum(age, 1)), age)


def pooled(ruls: Floats, weights: Floats, age: float) -> Floats:
    """One asset's forecast, from the shape (members, LEVELS). A member that gave none is left out."""
    used = np.flatnonzero((weights > 0) & ~np.isnan(ruls[:, P50]))
    if len(used) < 2:
        return ruls[used[0] if len(used) else 0]
    ruls = ruls[used]
    weights = weights[used] / weights[used].sum()
    rul = mixture(list(ruls), weights)
    logs = weights @ bounded_logs(ruls[None, :, _INNER], np.array([age]))[0]
    mean = np.exp(logs) - np.exp(log_rul(0.0, age))
    inner = _MEAN_SHARE * mean + np.maximum(1 - _MEAN_SHARE, 1e-12) * rul[_INNER]  # so that inf stays inf
    rul[_INNER] = np.sort(inner).clip(rul[P05], rul[P95])
    return rul


def stretched(rul: Floats, factor: float) -> Floats:
    """With the log of each quantile `factor` times as far from that of the median."""
    if factor == 1 or not 0 < rul[P50] < np.inf:
        return rul
    return rul[P50] * (rul / rul[P50]) ** factor
