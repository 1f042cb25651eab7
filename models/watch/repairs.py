"""Repairs that no work order tells of. Left in the normal, the wear before each would hide the next."""

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.kernels import kernel
from wearcast.models.watch.normal import LATEST, Sensor, median, median_of_five

LEAST_STEP = 0.12  # share of the level; a thermostat's cycles are smaller
STEP_SDS = 5.0  # of the differences between neighbouring medians of five
MOST_REMAINING = 0.3  # share of the old level by which a repaired sensor may stay above it
SWITCHING = 3  # steps each way: so many come from a machine that changes between duties


@kernel
def last_repair(values: Floats, sensor: Sensor) -> int:
    """The first reading after the last sudden and lasting return to the old level; 0 if there is none."""
    places = _steps(values, sensor.unit)
    rises = last_rise = 0
    for place in places:
        if _size(values, place) > 0:
            rises += 1
            last_rise = place
    if min(rises, len(places) - rises) >= SWITCHING:
        return 0
    is_lower_better = sensor.fall_weight < 1
    start = 0
    for place in places:
        if place < start + LATEST:
            continue
        size = _size(values, place)
        old_level = median_of_five(values, start + LATEST - 1)
        # Both are positive on the side that the sensor stepped away from.
        before = (old_level - median(values[max(place - 2 * LATEST, start) : place])) * np.sign(size)
        after = (old_level - median_of_five(values, place + LATEST - 1)) * np.sign(size)
        is_back = after < min(abs(size) / 2, MOST_REMAINING * sensor.unit)
        had_left = before > max(after, 0.0) + min(abs(size) / 3, LEAST_STEP * sensor.unit)
        # A record may begin with a worn part. Vibration then falls below any level that it had.
        has_improved = is_lower_better and after < size / 2 and place > last_rise
        if is_back and (had_left or has_improved) and not (is_lower_better and size > 0):
            start = place
    return start


@kernel
def _steps(values: Floats, unit: float) -> Ints:
    """The first reading after each sudden step that has lasted five readings."""
    sizes = np.empty(len(values) - 2 * LATEST + 1)
    for k in range(len(sizes)):
        sizes[k] = _size(values, k + LATEST)
    growth = median(sizes)
    for k in range(len(sizes)):
        sizes[k] = abs(sizes[k] - growth)
    least = max(STEP_SDS * median(sizes) / 0.6745, LEAST_STEP * unit)
    places = np.empty(len(values), np.int64)
    count = 0
    for place in range(LATEST, len(values) - LATEST + 1):
        # A running median keeps the edge of a step, and spreads out steady growth.
        edge = median_of_five(values, place + 3) - median_of_five(values, place + 1)
        size = _size(values, place)
        if min(abs(edge), abs(size)) < least or edge / size < 0.6:
            continue
        if not count or place >= places[count - 1] + LATEST:
            places[count] = place
            count += 1
        elif _move(values, place) > _move(values, places[count - 1]):
            places[count - 1] = place
    return places[:count]


@kernel
def _size(values: Floats, place: int) -> float:
    return median_of_five(values, place + LATEST - 1) - median_of_five(values, place - 1)


@kernel
def _move(values: Floats, place: int) -> float:
    return abs(values[place] - values[place - 1])
