"""Readings that no running machine gave: a logger's codes, a stuck or dead sensor, a machine at rest.

Each is judged against history's range and the asset's past alone. Wear is column 0, in the user's unit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.copies import replace_fields
from wearcast.models.core.kernels import inlined, kernel
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable

# Rows of nines and the limits of integer types, which loggers write for "no value".
COMMON_CODES = (
    *(10.0**digits - less for digits in range(2, 10) for less in (1, 0.1, 0.01)),
    *(2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)),
)
BEYOND_FOR_CODE = 0.5  # history's ranges: a common code further out than this is one
BEYOND_FOR_REPEAT = 3.0  # likewise any value that repeats exactly
BEYOND_FOR_ANY = 30.0  # likewise any value, until the next reading confirms it
SETTLING = 4  # readings: before so many, and in wear, that holds from BEYOND_FOR_REPEAT on
COLLAPSE = 4.0  # a reading this many times nearer to zero than any in history is dead
AT_REST_SHARE = 1 / 3  # of the sensors, that must have fallen for the machine to count as standing
NOTED_FOR = 3  # readings
PREVIOUS, REPEATS, CREDIBLE, LAST_FAULT, SINCE_FAULT = range(5)  # rows of the state
LAST_SIZE = 5  # a further row, where zeros are judged: the size of the last value that was not 0


class Fault(IntEnum):
    NONE = 0
    OUTLIER = 1
    CODE = 2
    DEAD = 3
    STUCK = 4
    AT_REST = 5


_OUTLIER, _CODE, _DEAD, _STUCK, _AT_REST = range(1, 6)
_SAYS = {
    Fault.OUTLIER: "an outlier in {} was set aside",
    Fault.CODE: "a dropout code in {} was set aside",
    Fault.DEAD: "a reading of next to nothing in {} was set aside: check the sensor",
    Fault.STUCK: "the same value keeps coming in {}, and was set aside: check the sensor",
    Fault.AT_REST: "its latest readings were taken at standstill, and were left out",
}


@storable("dropouts")
@dataclass(frozen=True)
class Dropouts:
    columns: tuple[str, ...]  # the sensors
    low: Floats  # of history's credible readings
    high: Floats
    stuck_after: Floats  # equal readings in a row; inf where history repeats itself anyway
    codes: Floats  # unsigned, and in order
    is_set: Floats  # 1 for a column that people set, such as a load: any value of it is believed
    largest_falls: Floats | None = None  # an exact 0 straight after a larger value is a dropout

    def apply(self, life: Life, running_state: Floats | None) -> tuple[Life, Floats, Ints]:
        """The credible readings, the state to pass with later ones, and the `Fault` of each value."""
        running_state = initial_state(len(self.low)) if running_state is None else running_state.copy()
        values = np.column_stack([life.wear, life.matrix(self.columns)])
        faults = np.zeros(values.shape, np.int64)
        is_code = codes_among(values, self.codes)
        if self.largest_falls is not None:
            running_state = (
                running_state
                if len(running_state) > LAST_SIZE
                else np.vstack([running_state, np.zeros(len(self.low))])
            )
            is_code |= sudden_zeros(
                values, np.where(self.is_set, np.inf, self.largest_falls), running_state[LAST_SIZE]
            )
        find_faults(
            values, is_code, self.low, self.high, self.stuck_after, self.is_set, running_state, faults
        )
        values[(faults > 0) | np.isinf(values)] = np.nan
        return with_columns(life, self.columns, values), running_state, faults

    def notes(self, running_state: Floats, read: Sequence[str]) -> list[str]:
        """On what was set aside lately, in wear and in the sensors `read`."""
        if running_state[SINCE_FAULT].min() >= NOTED_FOR:
            return []
        lately = np.where(running_state[SINCE_FAULT] < NOTED_FOR, running_state[LAST_FAULT], 0)
        names = np.array(["wear", *self.columns])
        lately[1:] *= np.isin(names[1:], read)
        return [says.format(few(names[lately == fault])) for fault, says in _SAYS.items() if fault in lately]

    def is_novel(self, running_state: Floats, read: Sequence[str]) -> bool:
        """Whether the last credible readings lie well outside history: in many sensors, or far out in one."""
        wanted = set(read)
        rows = (
            values[1:].tolist()
            for values in (self.low, self.high, running_state[PREVIOUS], running_state[SINCE_FAULT])
        )
        beyond = [
            max(last - high, low - last) / (high - low)
            for name, low, high, last, since_fault in zip(self.columns, *rows, strict=True)
            if name in wanted and high > low and since_fault > 0
        ]
        return sum(one > 0.4 for one in beyond) > 0.2 * len(beyond) or any(one > 4 for one in beyond)


def initial_state(columns: int) -> Floats:
    running_state = np.zeros((5, columns))
    running_state[PREVIOUS], running_state[SINCE_FAULT] = np.nan, np.inf
    return running_state


def with_columns(life: Life, columns: Sequence[str], values: Floats) -> Life:
    """`values` holds the wear, then the `columns`."""
    wear, *sensors = values.T.copy()
    return replace_fields(
        life, wear=wear, sensors={**life.sensors, **dict(zip(columns, sensors, strict=True))}
    )


def few(names: Sequence[str] | np.ndarray) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


@kernel
def codes_among(values: Floats, codes: Floats) -> Bools:
    is_code = np.zeros(values.shape, np.bool_)
    for k in range(len(values)):
        for j in range(values.shape[1]):
            size = abs(values[k, j])
            at = 0
            while at < codes.size - 1 and codes[at] < size:
                at += 1
            is_code[k, j] = codes[at] == size
    return is_code


@kernel
def sudden_zeros(values: Floats, largest_falls: Floats, last_size: Floats) -> Bools:
    """Each exact 0 that its column cannot have fallen to. Carries `last_size` on."""
    found = np.zeros(values.shape, np.bool_)
    for k in range(len(values)):
        for j in range(values.shape[1]):
            if values[k, j] == 0:
                found[k, j] = last_size[j] > largest_falls[j]
            elif np.isfinite(values[k, j]):
                last_size[j] = abs(values[k, j])
    return found


@inlined
def fallen(value: float, low: float, high: float) -> int:
    """2 for a value that has collapsed toward zero, 1 for one clearly on zero's side of the range."""
    if high < 0:
        value, low, high = -value, -high, -low
    if not low > 0:
        return 0
    if abs(value) * max(COLLAPSE, np.sqrt(high / low)) < low:
        return 2
    return 1 if -low < value < low - 0.25 * min(high - low, low) else 0


@inlined
def is_at_rest(sensors: Floats, low: Floats, high: Floats) -> bool:
    dead = down = judged = 0
    for j in range(sensors.size):
        if not np.isnan(sensors[j]) and low[j] * high[j] > 0:
            state = fallen(sensors[j], low[j], high[j])
            # A flag at 0 may mean another programme or product, so only a real sensor's collapse counts.
            is_flag = low[j] == 1 and high[j] == 1
            dead += state == 2 and not is_flag
            down += state > 0
            judged += 1
    return dead > 0 and down >= min(2, judged) and down >= AT_REST_SHARE * judged


@kernel
def find_faults(
    values: Floats,
    is_code: Bools,
    low: Floats,
    high: Floats,
    stuck_after: Floats,
    is_set: Floats,
    running_state: Floats,
    faults: Ints,
) -> None:
    """Fills in `faults`, and carries the `running_state` on."""
    sensors_low = low[1:]
    sensors_high = high[1:]
    for k in range(len(values)):
        at_rest = is_at_rest(values[k, 1:], sensors_low, sensors_high)
        for j in range(values.shape[1]):
            value = values[k, j]
            previous = running_state[PREVIOUS, j]
            fault = 0
            if not np.isfinite(value):
                continue
            span = high[j] - low[j] if high[j] > low[j] else abs(high[j])
            beyond = max(value - high[j], low[j] - value) / span
            was_far = max(previous - high[j], low[j] - previous) / span > BEYOND_FOR_REPEAT
            running_state[REPEATS, j] = running_state[REPEATS, j] + 1 if value == previous else 1
            too_far = (
                BEYOND_FOR_ANY if j > 0 and running_state[CREDIBLE, j] >= SETTLING else BEYOND_FOR_REPEAT
            )
            if at_rest and j > 0:
                fault = _AT_REST
            elif is_code[k, j] and value == 0:
                fault = _DEAD
            elif is_code[k, j] and beyond > BEYOND_FOR_CODE:
                fault = _CODE
            elif is_set[j]:
                fault = 0
            elif beyond > BEYOND_FOR_REPEAT and value == previous != 0:
                fault = _CODE
            elif beyond > too_far and value != 0 and (not was_far or value * high[j] < 0):
                fault = _OUTLIER
            elif fallen(value, low[j], high[j]) == 2 and (
                j > 0 or (value == 0 and running_state[CREDIBLE, j] > 0)
            ):
                fault = _DEAD
            elif running_state[REPEATS, j] >= stuck_after[j]:
                fault = _STUCK
            faults[k, j] = fault
            running_state[PREVIOUS, j] = value
            running_state[SINCE_FAULT, j] = 0 if fault else running_state[SINCE_FAULT, j] + 1
            running_state[LAST_FAULT, j] = fault or running_state[LAST_FAULT, j]
            running_state[CREDIBLE, j] += fault == 0
