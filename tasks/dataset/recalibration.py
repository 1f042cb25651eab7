"""After a `recalibrated` event the sensors read on a new scale. Here they are put back on the old one.

Each sensor's step is measured on the machine itself, by a regression over the readings around the event on
the regimes, on time, and on the age of each component that is replaced often.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.preparation.dropouts import COMMON_CODES
from wearcast.models.preparation.shifts import FEWEST_READINGS, measure_step
from wearcast.tasks.dataset.log import Log, Series
from wearcast.tasks.dataset.spans import NEW_PART
from wearcast.tasks.readers.records import Event
from wearcast.tasks.settings.reading import DAY

MOST_READINGS = 120  # to either side
LEAST_READINGS = 6
SHARE_OF_LIFE = 0.15  # to either side: over more, wear would bend too much for a line
OFTEN = 3  # replacements among those readings, from which the age of a component can stand for its wear
LEAST_T = 3.0  # a smaller step is taken for noise, and its sensor is left as it is


def rebased(log: Log, event: Event, orders: Sequence[Event]) -> tuple[Log, str]:
    """And what was done, in words. `orders` are the machine's, and like `event` on the clock of its log."""
    assert event.time is not None
    start = event.time
    stop = event.time + DAY * event.whole_day
    replacements = _replacements(orders)
    series = dict(log.series)
    done = []
    is_pending = False
    for name, (time, values) in log.series.items():
        is_reading = np.isfinite(values) & ~np.isin(np.abs(values), COMMON_CODES)
        if name in log.wear or not is_reading[time < start].any() or not is_reading[time >= start].any():
            continue
        rows = np.flatnonzero(is_reading & ((time < start) | (time >= stop)))
        rows = rows[_window(time[rows], start, replacements)]
        is_after = time[rows] >= stop
        values = np.where((time >= start) & (time < stop), np.nan, values)  # which scale is not known
        if min(is_after.sum(), (~is_after).sum()) < FEWEST_READINGS:
            values[time >= start] = np.nan
            is_pending = True
        else:
            step = measure_step(values[rows], is_after, _covariates(log, time[rows], replacements))
            if abs(step.t_value) > LEAST_T:
                values = np.where(is_reading & (time >= stop), step.undone(values), values)
                done.append(f"{name} ({step})")
        series[name] = Series(time, values)
    if is_pending:
        said = "too few readings show the new scale yet, so those since then are not used"
    else:
        said = f"the steps in {', '.join(done)} are taken out" if done else "no sensor stepped"
    return replace(log, series=series), said


def _replacements(orders: Sequence[Event]) -> list[Floats]:
    """The times at which each component got a new part."""
    times = defaultdict(list)
    for order in orders:
        if order.event in (*NEW_PART, "renewed", "failed") and order.time is not None:
            times[order.component].append(order.time)
    return [np.unique(own) for own in times.values()]


def _window(time: Floats, start: float, replacements: Sequence[Floats]) -> slice:
    """Around `start`. Where it can, it stops short of a rare replacement, which makes a step of its own."""
    middle = int(np.searchsorted(time, start))
    longest = max(
        (np.diff(np.searchsorted(time, np.r_[own, np.inf])).max() for own in replacements), default=0
    )
    reach = int(np.clip(SHARE_OF_LIFE * (longest or len(time)), LEAST_READINGS, MOST_READINGS))
    first = max(middle - reach, 0)
    last = min(middle + reach, len(time))
    for own in replacements:
        rows = np.searchsorted(time, own)
        if len(rows := rows[(rows > middle - reach) & (rows < middle + reach)]) < OFTEN:
            first = max([first, *rows[rows <= middle - FEWEST_READINGS]])
            last = min([last, *rows[rows >= middle + FEWEST_READINGS]])
    return slice(first, last)


def _covariates(log: Log, time: Floats, replacements: Sequence[Floats]) -> Floats:
    columns = [np.empty((len(time), 0))]
    for timeline in log.timelines.values():
        places = timeline.places_at(time)
        # A word that comes only after the event would pass for the step, and one that goes would hide it.
        if 1 < len(levels := np.unique(places)) <= np.count_nonzero(np.diff(places)):
            columns.append(1.0 * (places[:, None] == levels))
    for own in replacements:
        if np.sum((own > time[0]) & (own < time[-1])) >= OFTEN:
            columns.append((time - own[np.maximum(np.searchsorted(own, time) - 1, 0)])[:, None])
    return (
        np.hstack([*columns, time[:, None] - time[0]])
        if len(time) > 4 * LEAST_READINGS
        else np.hstack(columns)
    )
