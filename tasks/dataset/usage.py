"""A life's age on the files' clock: by the calendar, in running time, or by an hour counter."""

from collections.abc import Callable

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.log import Series
from wearcast.tasks.settings.reading import HOUR

AgeAt = Callable[[Floats], Floats]
EARLY_READINGS = 30  # whose rate of use stands for the time before the first


def calendar_age(born: float, tick: float) -> AgeAt:
    return lambda time: (time - born) / tick


def running_age(running: Series, born: float, tick: float, week: float) -> AgeAt:
    """A flag holds until the next. Before the first, the machine ran as in its first `week`."""
    start = running.time[0]
    total = np.r_[0, np.cumsum(np.diff(running.time) * running.values[:-1])]
    early = min(max(np.searchsorted(running.time, start + week), EARLY_READINGS), len(total) - 1)
    share = total[early] / (running.time[early] - start) if early else 1.0

    def used(time: Floats) -> Floats:
        k = np.maximum(np.searchsorted(running.time, time, side="right") - 1, 0)
        return total[k] + (time - running.time[k]) * np.where(time < start, share, running.values[k])

    return lambda time: (used(time) - used(np.array(born))) / tick


def without_brief_falls(counter: Series) -> Series:
    """In the hour that a clock repeats, two passes of the counter lie mixed."""
    keep = np.ones(len(counter.time), bool)
    for fall in (np.flatnonzero(np.diff(counter.values) < 0) + 1).tolist():
        high = counter.values[fall - 1]
        soon = counter.between(counter.time[fall], counter.time[fall] + HOUR).values
        regained = np.flatnonzero(soon >= high)
        if len(regained) and soon[0] >= high / 2:
            keep[fall : fall + regained[0]] = False
    return counter.where(keep)


def counter_age(counter: Series, first: float, last: float, born: float | None) -> AgeAt:
    """Of a life read from `first` to `last`. Without the date it was `born`, the counter is its age."""
    own = counter.between(first if born is None else min(first, np.nextafter(born, np.inf)), last)
    if not len(own.time):
        raise InputError("its hour counter has no reading in this life")
    if len(drops := np.flatnonzero(np.diff(own.values) < 0)):
        high, low = own.values[drops[0] : drops[0] + 2]
        raise InputError(
            f"its hour counter falls from {high:.12g} to {low:.12g}. If the part was replaced, add that event"
        )
    zero = 0.0 if born is None else _reading_at_birth(counter, own, born)
    later = counter.where(counter.time > own.time[-1])
    limit = later.values[0] if len(later.time) and later.values[0] >= own.values[-1] else np.inf
    rate = _rate(own.where(slice(-EARLY_READINGS, None)))

    def age(time: Floats) -> Floats:
        beyond = np.minimum(own.values[-1] + rate * (time - own.time[-1]), limit)
        return np.where(time > last, beyond, own.as_of(time, before=own.values[0])) - zero

    return age


def _reading_at_birth(counter: Series, own: Series, born: float) -> float:
    """0 for a counter that restarts with each part."""
    before = counter.where(counter.time < own.time[0])
    if len(before.time):
        if before.values[-1] > own.values[0]:
            return 0.0
        return float(np.interp(born, [before.time[-1], own.time[0]], [before.values[-1], own.values[0]]))
    early = own.where(slice(EARLY_READINGS))
    expected = _rate(early) * (own.time[0] - born)
    step = np.diff(early.values).max(initial=0)
    is_own = len(own.time) == 1 or own.values[0] <= 2 * (expected + step)
    return 0.0 if is_own else float(own.values[0] - expected)


def _rate(counter: Series) -> float:
    return float(np.ptp(counter.values) / np.ptp(counter.time)) if len(counter.time) > 1 else 0.0


def one_row_for_each_age(age: Floats, columns: dict[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
    """Rows between which nothing was used become one, with the latest value of each column."""
    if (is_later := age[1:] > age[:-1]).all():
        return age, columns
    ends = np.flatnonzero(np.r_[is_later, True])
    starts = np.r_[0, ends[:-1] + 1]
    joined = {}
    for name, values in columns.items():
        latest = np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(len(age))))[ends]
        joined[name] = np.where(latest >= starts, values[latest], np.nan)
    return age[ends], joined
