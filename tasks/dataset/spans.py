"""The readings under one name, cut into lives by its events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.copies import replace_fields
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import setting
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.records import Event
from wearcast.tasks.settings.reading import DAY

ORDER = ("failed", "suspended", "replaced", "installed", "recalibrated")  # of events at one time
NEW_PART = ("replaced", "installed")
# Readings between a failure and the next event are a life of their own if they are more than a repair takes.
FEWEST_READINGS = 3
SHARE_OF_LIFE = 0.1
LEFT_OUT = "readings after its end are left out; if they are of a new part, add a `replaced` event"
FAILED_AGAIN = "a later `failed` order with no new part before it is taken to repeat its failure"
REPAIR_INFERRED = (
    "it is taken as new since its last failure, as readings went on; if it is not, correct the work orders"
)


@dataclass(frozen=True)
class Span:
    """One life, on the files' clock."""

    number: int
    born: float
    rows: slice
    birth: Event | None = None  # None: at age 0, or with dates at the first reading
    end: float | None = None
    ending: Event | None = None
    note: str | None = None


def why_unplaceable(event: Event, clock: str) -> str | None:
    """Among readings on that clock."""
    if event.time is None or event.clock in ("age", clock):
        return None
    if clock == "age":
        cause = (
            "the event has a date, but the readings have ages: give the event an age, or the readings dates"
        )
        return None if event.age is not None else cause
    return f"of the event and the readings, only one states a time zone: set {setting('timezone')}"


def placed(events: Sequence[Event], clock: Clock, first: float, last: float, tick: float) -> list[Event]:
    """On the clock of readings that run from `first` to `last`, in order of time."""
    if clock == "age" and all(event.event == "installed" and event.age is None for event in events):
        events = [event for event in events if event.clock == "age"]  # the readings tell the age themselves
    moved = []
    for event in events:
        if event.problem:
            raise InputError(event.problem)
        if cause := why_unplaceable(event, clock):
            raise InputError(cause)
        if (when := event.time) is None:
            event = replace(event, time=last)
        elif clock == "age" and event.clock != "age":
            event = replace(event, time=event.age, whole_day=False, last_working=None)
        elif event.clock == "age" and clock != "age":
            earlier = None if event.last_working is None else first + tick * event.last_working
            event = replace(event, time=first + tick * when, last_working=earlier)
        kinds = ("failed", "replaced") if event.event == "renewed" else (event.event,)
        moved += [replace(event, event=kind, clock=clock) for kind in kinds]
    return sorted(moved, key=lambda event: (event.time, ORDER.index(event.event)))


def cut(
    time: Floats,
    events: Sequence[Event],
    *,
    is_dated: bool,
    infers_repairs: bool,
    records_new_parts: bool,
    in_service: bool,
) -> list[Span]:
    """`events` are `placed`. With `infers_repairs`, readings that go on after a failure are of a new part.

    Where the plant `records_new_parts`, they must go on for longer than a repair takes.
    """
    cutter = _Cutter(time, is_dated, infers_repairs)
    for _, same_time in groupby(events, key=lambda event: event.time):
        together = list(same_time)
        for k, event in enumerate(together):
            cutter.take(event, any(other.event in NEW_PART for other in together[k:]))
    return cutter.finish(records_new_parts, in_service)


class _Cutter:
    def __init__(self, time: Floats, is_dated: bool, infers_repairs: bool) -> None:
        self.time = time
        self.is_dated = is_dated
        self.infers_repairs = infers_repairs
        self.spans: list[Span] = []
        self.first = 0  # the first reading that no life has taken
        self.count = 1
        self.open: Span | None = Span(1, float(time[0]) if is_dated else 0.0, slice(0, None))

    def take(self, event: Event, is_renewed: bool) -> None:
        assert event.time is not None
        when = event.time
        is_new_part = event.event in NEW_PART
        if self.open is None and event.event != "installed":
            # Before the readings begin, only the second failure shows that there was a repair.
            is_unseen = event.event == "failed" and self.is_dated and when <= self.time[0]
            if self._was_repaired(when) or (is_unseen and self._may_be_repaired()):
                self._begin_after_failure()
            elif event.event == "failed" and when > (self.spans[-1].end or 0):
                self.spans[-1] = replace(self.spans[-1], note=FAILED_AGAIN)
        span = self.open
        if span and span.birth is None and (when < span.born or (when == span.born and is_new_part)):
            if not (is_new_part or self.infers_repairs):
                raise InputError(
                    f"its event `{event.event}` lies before its life began: correct the table of life events"
                )
            self.open = replace(span, born=when, birth=event, note=None if is_new_part else REPAIR_INFERRED)
        elif span and span.birth is None and event.event == "installed" and when <= self.time[0]:
            self.open = replace(span, born=when, birth=event)  # on a counter that ran before this part
        elif span and when <= span.born:
            self.open = replace(span, birth=event, note=None) if is_new_part else span
        else:
            if span:
                self._end(span, event, is_renewed)
            if is_new_part:
                self._begin(event)

    def finish(self, records_new_parts: bool, in_service: bool) -> list[Span]:
        if self.open is None and self.first < len(self.time):
            if self._was_repaired(self.time[-1]) if records_new_parts else self._may_be_repaired():
                self._begin_after_failure()
            else:
                self.spans[-1] = replace(self.spans[-1], note=LEFT_OUT)
        birth = self.open.birth.event if self.open and self.open.birth else None
        is_fitted = birth == "installed" or (in_service and birth == "replaced")
        if self.open and (self.first < len(self.time) or is_fitted):
            self.spans.append(replace_fields(self.open, rows=slice(self.first, len(self.time))))
        return self.spans

    def _after(self, when: float) -> int:
        """The first later reading. A date, and an age converted to one, differ by rounding."""
        return int(np.searchsorted(self.time, when + (1e-3 if self.is_dated else 1e-9 * abs(when)), "right"))

    def _end(self, span: Span, event: Event, is_renewed: bool) -> None:
        assert event.time is not None
        if event.event == "installed":  # a reading at that very time is the new part's
            stop = int(np.searchsorted(self.time, event.time))
        else:
            stop = self._after(event.time + (DAY - 1 if event.whole_day and not is_renewed else 0))
        stop = max(stop, self.first)
        end = max(event.time, self.time[stop - 1]) if stop > self.first else event.time
        self.spans.append(replace(span, rows=slice(self.first, stop), end=float(end), ending=event))
        self.first = stop
        self.open = None

    def _begin(self, event: Event) -> None:
        assert event.time is not None
        self.first = max(self.first, int(np.searchsorted(self.time, event.time)))
        if event.whole_day and self.spans and (self.spans[-1].end or 0) >= event.time:
            # Readings of that day may be of either part.
            self.first = max(self.first, self._after(event.time + DAY - 1))
        self.count += 1
        self.open = Span(self.count, event.time, slice(self.first, None), event)

    def _may_be_repaired(self) -> bool:
        ending = self.spans[-1].ending
        return bool(self.infers_repairs and ending and ending.event == "failed" and not ending.is_final)

    def _was_repaired(self, until: float) -> bool:
        last = self.spans[-1]
        since = self.time[self.first : self._after(until)]
        if not self._may_be_repaired() or len(since) < FEWEST_READINGS or last.end is None:
            return False
        return bool(np.ptp(since) > SHARE_OF_LIFE * (last.end - last.born))

    def _begin_after_failure(self) -> None:
        last = self.spans[-1]
        self.count = self.count + 1
        self.open = Span(
            self.count, last.end or 0.0, slice(self.first, None), last.ending, note=REPAIR_INFERRED
        )
