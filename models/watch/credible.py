"""The readings that a running machine gave, judged by its own first ones."""

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.kernels import kernel
from wearcast.models.preparation.dropouts import (
    COLLAPSE,
    COMMON_CODES,
    Fault,
    codes_among,
    find_faults,
    initial_state,
)
from wearcast.models.watch.columns import IS_SET, MAY_VANISH, Columns
from wearcast.models.watch.normal import LEARNING

STUCK_AFTER = 8  # equal readings in a row, from a sensor that used not to repeat itself
SWINGS = 3  # to each side of zero
AT_REST = 0.05  # of the top speed
_CODES = np.sort(COMMON_CODES)
_OUTLIER = int(Fault.OUTLIER)
_AT_REST = int(Fault.AT_REST)
_LOW, _HIGH, _STUCK_AFTER, _IS_SET = range(4)  # what `find_faults` expects of each column


def credible(read: Floats, columns: Columns) -> tuple[Floats, Ints]:
    """What was `read`, as (readings, columns), with NaN where it is set aside; and each value's `Fault`."""
    values = np.empty((len(read), 1 + read.shape[1]))
    stands = np.zeros(len(read), bool)
    runs = np.ones(len(read), bool)
    plain, is_code = _without_codes(read, _CODES, values)
    if columns.speed is None:
        _mark_started(plain, runs)
    else:
        stands = _stands(read[:, columns.speed], plain[:, 1 + columns.speed])
        values[stands], runs = np.nan, ~stands
    expected = np.zeros((4, values.shape[1]))
    faults = np.zeros(values.shape, np.int64)
    _expect(plain, runs, columns.traits, np.empty(LEARNING), expected)
    find_faults(values, is_code, *expected, initial_state(values.shape[1]), faults)
    return _set_aside(values, stands, faults), faults[:, 1:]


@kernel
def _without_codes(read: Floats, codes: Floats, values: Floats) -> tuple[Floats, Bools]:
    """Fills `values`, with an empty first column: `find_faults` takes wear there, and here it is a sensor."""
    for k in range(len(read)):
        values[k, 0] = np.nan
        for j in range(read.shape[1]):
            values[k, j + 1] = np.nan if np.isinf(read[k, j]) else read[k, j]
    plain = values.copy()
    is_code = codes_among(values, codes)
    for k in range(len(values)):
        for j in range(values.shape[1]):
            plain[k, j] = np.nan if is_code[k, j] else plain[k, j]
    return plain, is_code


def _stands(speed: Floats, plain: Floats) -> Bools:
    known = np.sort(np.abs(plain[~np.isnan(plain)]))
    return np.abs(speed) < AT_REST * (known[int(0.98 * (len(known) - 1))] if len(known) else 0)


@kernel
def _mark_started(values: Floats, runs: Bools) -> None:
    """A record may begin at rest, which shows once a sensor has twice dropped back to its first level."""
    most = 1
    for j in range(values.shape[1] if len(values) >= LEARNING else 0):
        first = np.fmax(np.fmax(abs(values[0, j]), abs(values[1, j])), abs(values[2, j]))
        up = COLLAPSE * first
        down = 2 * first
        stops = 0
        clear = 0
        is_signed = False
        for k in range(len(values)):
            clear += values[k, j] > up or values[k, j] <= down
            is_signed |= values[k, j] < 0
            if k >= 3 and values[k - 3, j] > up and values[k - 2, j] > up:
                stops += values[k - 1, j] <= down and values[k, j] <= down
        if stops > most and clear > 0.9 * len(values) and not is_signed:
            most = stops
            for k in range(len(values)):
                runs[k] = values[k, j] > up


@kernel
def _expect(values: Floats, runs: Bools, traits: Bools, early: Floats, expected: Floats) -> None:
    """The range of each column's first readings, without spikes and stops; and whether it repeats itself."""
    for j in range(1, values.shape[1]):
        count = 0
        largest = np.nan
        second = np.nan
        third = np.nan
        has_plus = False
        has_minus = False
        for k in range(len(values)):
            if count < LEARNING and runs[k] and not np.isnan(values[k, j]):
                early[count], count, size = values[k, j], count + 1, abs(values[k, j])
                has_plus = has_plus or values[k, j] > 0
                has_minus = has_minus or values[k, j] < 0
                third = np.fmax(third, np.minimum(second, size))
                second = np.fmax(second, np.minimum(largest, size))
                largest = np.fmax(largest, size)
        top = np.fmin(np.fmin(largest, second), third)
        least = 0.0 if has_plus and has_minus else top / COLLAPSE
        low = np.nan
        high = np.nan
        previous = np.nan
        repeats = False
        for k in range(count):
            value = early[k] if least <= abs(early[k]) <= COLLAPSE * top else np.nan
            low = np.fmin(low, value)
            high = np.fmax(high, value)
            repeats = repeats or value == previous
            previous = value
        if traits[j - 1, MAY_VANISH] or _swings_about_zero(values[:, j], top):
            low = np.minimum(low, 0.0)
            high = np.maximum(high, 0.0)
        expected[_LOW, j] = low
        expected[_HIGH, j] = high
        expected[_STUCK_AFTER, j] = np.inf if repeats else STUCK_AFTER
        expected[_IS_SET, j] = 1.0 if repeats or traits[j - 1, IS_SET] else 0.0


@kernel
def _swings_about_zero(column: Floats, top: float) -> bool:
    """Whether it goes well to either side, as a gauge pressure may. Zero is then a reading like any other."""
    above = below = 0
    for k in range(1, len(column)):
        is_new = column[k] != column[k - 1]
        above += is_new and top / COLLAPSE < column[k] < COLLAPSE * top
        below += is_new and top / COLLAPSE < -column[k] < COLLAPSE * top
    return min(above, below) >= SWINGS


@kernel
def _set_aside(values: Floats, stands: Bools, faults: Ints) -> Floats:
    kept = np.empty((len(values), values.shape[1] - 1))
    for k in range(len(values)):
        for j in range(1, values.shape[1]):
            if stands[k]:
                faults[k, j] = _AT_REST
            elif faults[k, j] == _OUTLIER and values[k, j] > 0:
                faults[k, j] = 0  # it may begin a change, and a median ignores it if not
            kept[k, j - 1] = np.nan if faults[k, j] else values[k, j]
    return kept
