"""Each column's level, slope and baseline, from the past alone and at a constant cost per reading.

Memories are shares of the asset's age, so a short life is followed like a long one.
"""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import inlined, kernel

MEMORIES = np.array([0.03, 0.12, 0.5])
BASELINE_SPAN = 0.12  # of a typical life
# The results for each column. A level is the end of a straight line; a mean lags, but is steadier.
QUICK_LEVEL, QUICK_SLOPE, QUICK_MEAN, LEVEL, SLOPE, MEAN, SLOW_LEVEL, SLOW_SLOPE, SLOW_MEAN, BASELINE = range(
    10
)
_COUNT, _TOTAL, _FIRST, _LAST, _SUMS = range(5)  # the state of each column
_PER_MEMORY = 5


def trends(
    time: Floats, values: Floats, running_state: Floats | None, last: int | None = None
) -> tuple[Floats, Floats]:
    """Shape (readings, columns, results), and the state to pass with later readings. NaN until first seen.

    With `last`, only so many of the last readings get results.
    """
    running_state = (
        np.zeros((values.shape[1], _SUMS + _PER_MEMORY * len(MEMORIES)))
        if running_state is None
        else running_state.copy()
    )
    out = np.empty((min(len(time), last or len(time)), values.shape[1], BASELINE + 1))
    _follow(np.array(time), np.array(values, order="C"), running_state, out)
    return out, running_state


@kernel
def _follow(time: Floats, values: Floats, running_state: Floats, out: Floats) -> None:
    """Exponentially weighted least squares, in time measured back from the last reading."""
    kept = np.empty(len(MEMORIES))
    unwanted = time.size - len(out)
    for k in range(time.size):
        kept_gap = kept_watched = np.nan
        at = k - unwanted
        for j in range(values.shape[1]):
            value = values[k, j]
            if not np.isnan(value):
                if running_state[j, _COUNT] == 0:
                    running_state[j, _FIRST] = running_state[j, _LAST] = time[k]
                gap = time[k] - running_state[j, _LAST]
                watched = time[k] - running_state[j, _FIRST]
                if watched <= BASELINE_SPAN:
                    running_state[j, _COUNT] += 1
                    running_state[j, _TOTAL] += value
                if gap != kept_gap or watched != kept_watched:  # columns that are read together fade alike
                    kept_gap = gap
                    kept_watched = watched
                    for m in range(len(MEMORIES)):
                        # Where readings are far apart, a slope still needs two.
                        kept[m] = max(np.exp(-gap / (min(MEMORIES[m] * time[k], watched) + 1e-12)), 0.1)
                for m in range(len(MEMORIES)):
                    _add(running_state, j, _SUMS + _PER_MEMORY * m, gap, kept[m], value)
                running_state[j, _LAST] = time[k]
            if at < 0:
                continue
            for m in range(len(MEMORIES)):
                memory = (
                    min(
                        MEMORIES[m] * running_state[j, _LAST],
                        (running_state[j, _LAST] - running_state[j, _FIRST]) / 2,
                    )
                    + 1e-12
                )
                n, t, tt, x, tx = _sums(running_state, j, _SUMS + _PER_MEMORY * m)
                mean = x / n
                lag = t / n
                slope = (tx - t * mean) / (tt - t * lag + 0.05 * memory * memory)
                out[at, j, 3 * m] = mean - slope * lag
                out[at, j, 3 * m + 1] = slope
                out[at, j, 3 * m + 2] = mean
            out[at, j, BASELINE] = running_state[j, _TOTAL] / running_state[j, _COUNT]


@inlined
def _sums(running_state: Floats, j: int, at: int) -> tuple[float, float, float, float, float]:
    """Of the weights, and of t, t², x and tx."""
    return (
        running_state[j, at],
        running_state[j, at + 1],
        running_state[j, at + 2],
        running_state[j, at + 3],
        running_state[j, at + 4],
    )


@inlined
def _add(running_state: Floats, j: int, at: int, gap: float, kept: float, value: float) -> None:
    n, t, tt, x, tx = _sums(running_state, j, at)
    running_state[j, at], running_state[j, at + 1] = kept * n + 1, kept * (t - gap * n)
    running_state[j, at + 2] = kept * (tt - 2 * gap * t + gap * gap * n)
    running_state[j, at + 3], running_state[j, at + 4] = kept * x + value, kept * (tx - gap * x)
