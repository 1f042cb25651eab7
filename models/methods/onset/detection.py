"""When a flat path starts to rise, judged from the past alone against the asset's own quiet level."""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel

SETTLING = 5  # readings that set the quiet level before anything can count as a rise
CONFIRMING = 3  # raised readings in a row
CALMING = 5  # quiet readings in a row that call an onset off
SDS = 4.0
LEAST_RISE = 0.1  # of the way to failure
COUNT, QUIET_LEVEL, SQUARES, RAISED, CALM, ONSET = range(6)


def watch(time: Floats, wear: Floats, memo: Floats | None = None) -> Floats:
    """The memo after these readings. `memo[ONSET]` is the time at which the rise was confirmed, else inf."""
    memo = np.array([0.0, 0.0, 0.0, 0.0, 0.0, np.inf]) if memo is None else memo.copy()
    _watch(np.array(time), np.array(wear), memo)
    return memo


@kernel
def _watch(time: Floats, wear: Floats, memo: Floats) -> None:
    for k in range(time.size):
        if np.isnan(wear[k]):
            continue
        rise = wear[k] - memo[QUIET_LEVEL]
        limit = max(SDS * np.sqrt(memo[SQUARES] / max(memo[COUNT], 1.0)), LEAST_RISE)
        if memo[ONSET] < np.inf:
            memo[CALM] = memo[CALM] + 1 if rise < limit / 2 else 0
            if memo[CALM] == CALMING:
                memo[ONSET], memo[CALM] = np.inf, 0
        elif memo[COUNT] >= SETTLING and rise > limit:
            memo[RAISED] += 1
            if memo[RAISED] == CONFIRMING:
                memo[ONSET] = time[k]
        else:
            memo[COUNT] += 1
            memo[QUIET_LEVEL] += rise / memo[COUNT]
            # Raised readings that came to nothing were noise, and make the next alarm harder to raise.
            memo[SQUARES] += rise * (wear[k] - memo[QUIET_LEVEL]) + memo[RAISED] * limit**2
            memo[RAISED] = 0
