"""Each column's level, slope and rise, from the past alone and at a constant cost per reading."""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel

MEMORIES = (0.025, 0.15)  # in typical lives
BASELINE_SPAN = 0.2
PER_COLUMN = 7  # level and slope at each memory; baseline; rise from it; mean rate of that rise
# The quick level and the steady slope
LEVEL = 0
SLOPE = 3
RISE = 5
_SUMS = 5
_STATE_SIZE = 4 + _SUMS * len(MEMORIES)


def trends(time: Floats, values: Floats, running_state: Floats | None) -> tuple[Floats, Floats]:
    """Shape (readings, columns, PER_COLUMN), and the state to pass with later readings.

    A column not yet seen gives 0, which is history's mean.
    """
    running_state = (
        np.zeros((values.shape[1], _STATE_SIZE)) if running_state is None else running_state.copy()
    )
    out = np.zeros((*values.shape, PER_COLUMN))
    _follow(np.array(time), np.array(values, order="C"), running_state, out)
    return out, running_state


@kernel
def _follow(time: Floats, values: Floats, running_state: Floats, out: Floats) -> None:
    """Straight lines by exponentially weighted least squares, in time measured back from the last reading."""
    for column in range(values.shape[1]):
        own = running_state[column]  # count and sum of the first readings, first and last time, then the sums
        for k in range(time.size):
            value = values[k, column]
            result = out[k, column]
            if not np.isnan(value):
                if own[0] == 0:
                    own[2] = own[3] = time[k]
                if time[k] - own[2] <= BASELINE_SPAN:
                    own[0] += 1
                    own[1] += value
                for m, memory in enumerate(MEMORIES):
                    _add(own[4 + _SUMS * m :], time[k] - own[3], memory, value)
                own[3] = time[k]
            if own[0] > 0:
                for m, memory in enumerate(MEMORIES):
                    result[2 * m], result[2 * m + 1] = _line(own[4 + _SUMS * m :], memory)
                result[RISE - 1] = own[1] / own[0]
                result[RISE] = result[LEVEL] - result[RISE - 1]
                result[RISE + 1] = result[RISE] / (own[3] - own[2] + BASELINE_SPAN)


@kernel
def _add(sums: Floats, gap: float, memory: float, value: float) -> None:
    n = sums[0]
    t = sums[1]
    tt = sums[2]
    x = sums[3]
    tx = sums[4]
    kept = max(np.exp(-gap / memory), 0.1)  # where readings are far apart, a slope still needs two
    sums[0], sums[1], sums[2] = kept * n + 1, kept * (t - gap * n), kept * (tt - 2 * gap * t + gap * gap * n)
    sums[3], sums[4] = kept * x + value, kept * (tx - gap * x)


@kernel
def _line(sums: Floats, memory: float) -> tuple[float, float]:
    n = sums[0]
    t = sums[1]
    tt = sums[2]
    x = sums[3]
    tx = sums[4]
    slope = (tx - t * x / n) / (tt - t * t / n + 0.05 * memory * memory)
    return (x - slope * t) / n, slope
