"""Several work orders for one failure. Counted as failures of their own, they pass for infant mortality."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wearcast.tasks.core.names import counted, setting
from wearcast.tasks.dataset.period import BEGINNINGS, period_in_words
from wearcast.tasks.readers.clock import timestamp
from wearcast.tasks.readers.records import Event
from wearcast.tasks.settings.reading import DAY, HOUR

FAILURES = ("failed", "renewed")
SHARE_OF_LIFE = 0.04
LONGEST = 7 * DAY
NEXT_BAND = 4  # times the window
MOST_NAMED = 10


def repeat_windows(events: Sequence[Event]) -> dict[str, float]:
    """By component, the seconds within which a second failure is the first one again.

    Real early failures do not stop at the window's edge. So where more lives end just beyond it than within
    it, short lives are taken as real, and there is no window.
    """
    lives = defaultdict(list)
    between_failures = defaultdict(list)
    for (_, component), own in _by_part(events).items():
        for first, second in pairwise(events[k] for k in own):
            length = _seconds(second) - _seconds(first)
            if first.event in (*BEGINNINGS, "failed"):
                lives[component].append(length)
            if first.event in FAILURES and second.event in FAILURES:
                between_failures[component].append(length)
    windows = {}
    for component, lengths in sorted(lives.items()):
        window = min(SHARE_OF_LIFE * _typical_life(np.sort(lengths)), LONGEST)
        # Whole days or hours, so that a new order seldom changes it.
        window -= window % (DAY if window >= DAY else HOUR)
        gaps = np.array(between_failures[component])
        if (gaps <= window).sum() >= ((gaps > window) & (gaps <= NEXT_BAND * window)).sum():
            windows[component] = window
    return windows


def without_repeats(
    events: Sequence[Event], windows: Mapping[str, float], timezone: str | None
) -> tuple[list[Event], list[str]]:
    """The events in their order, and a warning that names the repeats."""
    kept: dict[int, Event] = dict(enumerate(events))
    repeats = []
    for (_, component), own in _by_part(events).items():
        window = windows.get(component, 0.0)
        failure = None
        for k in own:
            event = events[k]
            if event.event not in FAILURES:
                failure = None
            elif failure and window and _seconds(event) - _seconds(failure) <= window:
                repeats.append(event)
                if event.event == "renewed" and failure.event == "failed":  # the report, and then the repair
                    kept[k] = replace(event, event="replaced")
                    failure = replace(failure, event="renewed")
                else:
                    del kept[k]
            else:
                failure = event
    return list(kept.values()), [_warning(repeats, windows, timezone)] if repeats else []


def _by_part(events: Sequence[Event]) -> dict[tuple[str, str], list[int]]:
    """The places of each part's dated events, in order of time."""
    parts = defaultdict(list)
    for k, event in enumerate(events):
        if (
            event.clock != "age"
            and event.time is not None
            and event.event in (*BEGINNINGS, "failed", "suspended")
        ):
            parts[event.asset, event.component or ""].append(k)
    return {
        part: sorted(own, key=lambda k: (_seconds(events[k]), events[k].event != "failed"))
        for part, own in parts.items()
    }


def _seconds(event: Event) -> float:
    return event.time or 0.0


def _typical_life(lengths: np.ndarray) -> float:
    """The length of the life that a moment in service falls in, which short repeats hardly move."""
    return float(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])


def _warning(repeats: Sequence[Event], windows: Mapping[str, float], timezone: str | None) -> str:
    named = [
        f"{'/'.join(filter(None, (one.asset, one.component)))} on "
        f"{timestamp(_seconds(one), one.clock, timezone):%Y-%m-%d}"
        for one in repeats[:MOST_NAMED]
    ]
    more = f" and {len(repeats) - MOST_NAMED:,} more" if len(repeats) > MOST_NAMED else ""
    window = period_in_words(max(windows[one.component or ""] for one in repeats), is_dated=True)
    return (
        f"{counted(len(repeats), 'work order')} came within {window} of a failure, and "
        f"{'is' if len(repeats) == 1 else 'are'} taken to repeat it: {', '.join(named)}{more}. If a new part "
        f"really failed so soon, set {setting('repeat_within')} to 0."
    )
