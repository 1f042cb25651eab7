"""Whether a window of readings rises at all, and the straight line to fall back on.

An eigenvalue above 1 is not enough: the model has no constant term, so on a flat signal away from zero the
eigenvalue is 1 give or take its error, and lies above 1 about half the time.
"""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.paths import binned, correlation, robust_sd

CLEAR = 3.5  # standard errors
FEWEST_INDEPENDENT = 6  # readings that a window is worth, however smooth its misfit
LINE_POINTS = 12


def is_rising(time: Floats, values: Floats) -> bool:
    """A clear slope, or latest readings that stand clear of the window's first half. Needs three readings."""
    n = len(time)
    centred = time - time.mean()
    spread = max(centred @ centred, 1e-24)
    slope = centred @ values / spread
    rest = values - values.mean() - slope * centred
    alike = max(correlation(rest[1:], rest[:-1]), 0.0)
    independent = min(max(n * (1 - alike) / (1 + alike), FEWEST_INDEPENDENT), n)
    error = max(np.sqrt(rest @ rest / (n - 2)), 1e-6) * np.sqrt(n / independent / spread)
    older = values[: n // 2]
    median = np.median(older)
    leap = (np.median(values[-3:]) - median) / max(robust_sd(older - median), 1e-6)
    return bool(slope > CLEAR * error or (len(older) >= FEWEST_INDEPENDENT and leap > CLEAR))


def line_passage(time: Floats, values: Floats, limits: Floats, rng: np.random.Generator) -> Floats:
    """Time to each limit of a random walk with a steady drift, which is as doubtful as its steps suggest."""
    gaps = limits - values[-1]
    time, values = binned(time, values, LINE_POINTS)
    span = max(time[-1] - time[0], 1e-12)
    steps = np.diff(time).clip(1e-12)
    drift = (values[-1] - values[0]) / span
    freedom = len(time) - 2
    diffusion = np.sum((np.diff(values) - drift * steps) ** 2 / steps) / freedom
    rate_sd = np.sqrt(
        diffusion * (1 / span + abs(drift) / gaps.clip(1e-12))
    )  # of the mean rate until failure
    rates = drift + rate_sd * rng.standard_t(freedom, len(limits))
    return np.where(gaps <= 0, 0.0, np.where(rates > 0, gaps / rates.clip(1e-100), np.inf))
