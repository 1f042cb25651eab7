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


def watch(time: Floats, wear: Floats, running_state: Floats | None = None) -> Floats:
    """The state after these readings. Its `ONSET` is the time at which the rise was confirmed, else inf."""
    running_state = (
        np.array([0.0, 0.0, 0.0, 0.0, 0.0, np.inf]) if running_state is None else running_state.copy()
    )
    _watch(np.array(time), np.array(wear), running_state)
    return running_state


@kernel
def _watch(time: Floats, wear: Floats, running_state: Floats) -> None:
    for k in range(time.size):
        if np.isnan(wear[k]):
            continue
        rise = wear[k] - running_state[QUIET_LEVEL]
        limit = max(SDS * np.sqrt(running_state[SQUARES] / max(running_state[COUNT], 1.0)), LEAST_RISE)
        if running_state[ONSET] < np.inf:
            running_state[CALM] = running_state[CALM] + 1 if rise < limit / 2 else 0
            if running_state[CALM] == CALMING:
                running_state[ONSET] = np.inf
                running_state[CALM] = 0
        elif running_state[COUNT] >= SETTLING and rise > limit:
            running_state[RAISED] += 1
            if running_state[RAISED] == CONFIRMING:
                running_state[ONSET] = time[k]
        else:
            running_state[COUNT] += 1
            running_state[QUIET_LEVEL] += rise / running_state[COUNT]
            # Raised readings that came to nothing were noise, and make the next alarm harder to raise.
            running_state[SQUARES] += (
                rise * (wear[k] - running_state[QUIET_LEVEL]) + running_state[RAISED] * limit**2
            )
            running_state[RAISED] = 0
