"""Whether a window of readings rises at all, and the straight line to fall back on.

An eigenvalue above 1 is not enough: the model has no constant term, so on a flat signal away from zero the
eigenvalue is 1 give or take its error, and lies above 1 about half the time.
"""

from typing import NamedTuple

import numpy as np

from wearcast.models.arrays import Floats
from wearcast.models.paths import correlation, robust_sd

CLEAR = 3.5  # standard errors
FEWEST_INDEPENDENT = 6  # readings that a window is worth, however smooth its misfit


class Line(NamedTuple):
    level: float  # at the last reading
    slope: float
    slope_error: float
    scatter: float
    freedom: int


def fit_line(time: Floats, values: Floats) -> Line:
    """Least squares on three readings or more. The slope's error allows for correlated residuals."""
    n, centred = len(time), time - time.mean()
    spread = max(centred @ centred, 1e-24)
    slope = centred @ values / spread
    rest = values - values.mean() - slope * centred
    alike = max(correlation(rest[1:], rest[:-1]), 0.0)
    independent = min(max(n * (1 - alike) / (1 + alike), FEWEST_INDEPENDENT), n)
    scatter = max(np.sqrt(rest @ rest / (n - 2)), 1e-6)
    error = scatter * np.sqrt(n / independent / spread)
    return Line(values[-1] - rest[-1], slope, error, scatter, round(independent) - 2)


def is_rising(line: Line, values: Floats) -> bool:
    """A clear slope, or latest readings that stand clear of the window's first half."""
    if line.slope > CLEAR * line.slope_error:
        return True
    older = values[: len(values) // 2]
    usual = np.median(older)
    return len(older) >= 6 and np.median(values[-3:]) > usual + CLEAR * max(robust_sd(older - usual), 1e-6)


def line_passage(line: Line, last: float, limits: Floats, rng: np.random.Generator) -> Floats:
    """Time to each limit, from the last reading at a slope drawn from its posterior."""
    slopes = line.slope + line.slope_error * rng.standard_t(line.freedom, len(limits))
    gaps = limits - (line.level + last) / 2 - line.scatter * rng.standard_t(line.freedom, len(limits))
    return np.where(gaps <= 0, 0.0, np.where(slopes > 0, gaps / slopes.clip(1e-300), np.inf))
