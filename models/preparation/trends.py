"""Each column's level, slope and baseline, from the past alone and at a constant cost per reading.

Memories are shares of the asset's age, so a short life is followed like a long one.
"""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel

MEMORIES = (0.03, 0.12, 0.5)
BASELINE_SPAN = 0.12  # of a typical life
# The results for each column. A level is the end of a straight line; a mean lags, but is steadier.
QUICK_LEVEL, QUICK_SLOPE, QUICK_MEAN, LEVEL, SLOPE, MEAN, SLOW_LEVEL, SLOW_SLOPE, SLOW_MEAN, BASELINE = range(
    10
)
_COUNT, _TOTAL, _FIRST, _LAST, _SUMS = range(5)  # the memo of each column
_PER_MEMORY = 5


def trends(time: Floats, values: Floats, memo: Floats | None) -> tuple[Floats, Floats]:
    """Shape (readings, columns, results), and the memo to pass with later readings. NaN until first seen."""
    memo = np.zeros((values.shape[1], _SUMS + _PER_MEMORY * len(MEMORIES))) if memo is None else memo.copy()
    out = np.full((*values.shape, BASELINE + 1), np.nan)
    _follow(np.array(time), np.array(values, order="C"), memo, out)
    return out, memo


@kernel
def _follow(time: Floats, values: Floats, memo: Floats, out: Floats) -> None:
    """Exponentially weighted least squares, in time measured back from the last reading."""
    for column in range(values.shape[1]):
        own = memo[column]
        for k in range(time.size):
            value, result = values[k, column], out[k, column]
            if not np.isnan(value):
                if own[_COUNT] == 0:
                    own[_FIRST] = own[_LAST] = time[k]
                if time[k] - own[_FIRST] <= BASELINE_SPAN:
                    own[_COUNT] += 1
                    own[_TOTAL] += value
                for m, share in enumerate(MEMORIES):
                    memory = min(share * time[k], time[k] - own[_FIRST]) + 1e-12
                    _add(own[_SUMS + _PER_MEMORY * m :], time[k] - own[_LAST], memory, value)
                own[_LAST] = time[k]
            if own[_COUNT] > 0:
                for m, share in enumerate(MEMORIES):
                    memory = min(share * own[_LAST], (own[_LAST] - own[_FIRST]) / 2) + 1e-12
                    _line(own[_SUMS + _PER_MEMORY * m :], memory, result[3 * m :])
                result[BASELINE] = own[_TOTAL] / own[_COUNT]


@kernel
def _add(sums: Floats, gap: float, memory: float, value: float) -> None:
    n, t, tt, x, tx = sums[:_PER_MEMORY]
    kept = max(np.exp(-gap / memory), 0.1)  # where readings are far apart, a slope still needs two
    sums[0], sums[1], sums[2] = kept * n + 1, kept * (t - gap * n), kept * (tt - 2 * gap * t + gap * gap * n)
    sums[3], sums[4] = kept * x + value, kept * (tx - gap * x)


@kernel
def _line(sums: Floats, memory: float, result: Floats) -> None:
    """Writes the level, the slope and the mean."""
    n, t, tt, x, tx = sums[:_PER_MEMORY]
    slope = (tx - t * x / n) / (tt - t * t / n + 0.05 * memory * memory)
    result[0], result[1], result[2] = (x - slope * t) / n, slope, x / n
