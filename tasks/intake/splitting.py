"""The readings under one name, divided into lives by its events."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.intake.events import Event
from wearcast.tasks.store.assets import Asset

# A life, which of the name's readings are its own, and the age under that name at which it began
Segment = tuple[Asset, slice, float]
SAME_TIME = 1e-9  # relative: a date and an age converted from it differ by rounding


def split_lives(asset: Asset, time: Floats, events: Sequence[Event]) -> list[Segment]:
    """An event ends a life. Readings after `replaced` are a new life under the same name, aged from then."""
    last = float(time[-1])
    dated = sorted(((_age(event, asset, last), event.event) for event in events), key=_replacement_last)
    lives: list[Segment] = []
    first, born, is_running = 0, 0.0, True
    for age, event in dated:
        stop = int(np.searchsorted(time, age + SAME_TIME * abs(age), side="right"))
        if is_running and age > born:
            ended = _life(asset, len(lives) + 1, born)
            outcome = "failed" if event == "failed" else "suspended"
            end = max(age, time[stop - 1]) - born if stop > first else age - born
            ended = replace(ended, role="history", outcome=outcome, end_time=float(end))  # type: ignore[arg-type]
            lives.append((ended, slice(first, stop), born))
            first, is_running = stop, False
        elif event != "replaced" and not lives:
            raise InputError(
                f"its event `{event}` lies before its life began: correct the table of life events"
            )
        if event == "replaced" and age > born:
            first, born, is_running = stop, age, True
    if is_running and first < len(time):
        lives.append((_life(asset, len(lives) + 1, born), slice(first, None), born))
    elif first < len(time):
        ended, rows, born = lives[-1]
        note = "readings after its end are left out; if they are of a new part, add a `replaced` event"
        lives[-1] = (replace(ended, note=note), rows, born)
    return lives


def cut_short(segment: Segment, time: Floats, share: float) -> Segment:
    """A rehearsal: the first `share` of a recorded life, as if it were still running."""
    asset, rows, born = segment
    ages = time[rows] - born
    kept = max(int(np.searchsorted(ages, share * ages[-1], side="right")), 1)
    note = f"a rehearsal: cut short from a record that runs to {ages[-1]:.6g}"
    return replace(asset, note=note), slice(rows.start, rows.start + kept), born


def _life(asset: Asset, number: int, born: float) -> Asset:
    return replace(asset, life=number, zero=asset.file_time(born))


def _replacement_last(dated: tuple[float, str]) -> tuple[float, bool, str]:
    return dated[0], dated[1] == "replaced", dated[1]


def _age(event: Event, asset: Asset, last: float) -> float:
    if event.time is None:
        return last
    if event.clock == "age":
        return event.time
    if asset.clock == "age":
        raise InputError("its life event has a date, but its readings have ages: give the event an age")
    if asset.clock != event.clock:
        raise InputError("of its life event and its readings only one states a time zone: set data.timezone")
    return asset.age_at(event.time)
