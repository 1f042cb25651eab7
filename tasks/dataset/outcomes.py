"""What an asset's marks say: the events of its outcome column, and its words."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from wearcast.tasks.core.names import quoted, setting
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.marks import (
    INSTALLED,
    LAST_OUTCOME,
    LAST_WORKING,
    MODE,
    NO_MEANING,
    OUTCOME,
    Mark,
)
from wearcast.tasks.readers.records import UNREADABLE, Event

Topics = Mapping[str, Sequence[Mark]]  # each in order of time, and without repeats


def by_topic(marks: Iterable[Mark]) -> Topics:
    topics: dict[str, list[Mark]] = {}
    for mark in sorted(marks):
        topics.setdefault(mark.topic, []).append(mark)
    return {
        topic: [next(run) for _, run in groupby(own, lambda mark: mark.word)] for topic, own in topics.items()
    }


def last_outcome(topics: Topics) -> str | None:
    marks = topics.get(OUTCOME) or topics.get(LAST_OUTCOME)
    return marks[-1].word if marks else None


def installations(asset: str, topics: Topics, clock: Clock) -> list[Event]:
    dates = dict.fromkeys(mark.word for mark in topics.get(INSTALLED, ()) if mark.word)
    return [Event(asset, "installed", float(date), clock) for date in dates]


def endings(asset: str, topics: Topics, clock: Clock) -> list[Event]:
    """An outcome on all rows tells how the life ended. One that sets in tells when, too."""
    marks = topics.get(OUTCOME) or topics.get(LAST_OUTCOME, ())[-1:]
    events = []
    for k, (time, _, word) in enumerate(marks):
        is_last = k == len(marks) - 1
        if is_last and word.startswith(NO_MEANING):
            cause = f"its outcome {quoted(word[1:])} has no meaning. Correct it, or set {setting('words')}"
            return [Event(asset, UNREADABLE, problem=cause)]
        when = time if k else None
        if word in ("failed", "renewed") and (k or is_last):
            mode, earlier = (_word_at(topics.get(topic, ()), when) for topic in (MODE, LAST_WORKING))
            last_working = float(earlier) if earlier else None
            kind = "failed" if is_last else "renewed"
            events.append(
                Event(asset, kind, when, clock, mode=mode, last_working=last_working, is_final=True)
            )
        elif word == "replaced" and k and not is_last:
            events.append(Event(asset, "replaced", time, clock))
        elif word in ("suspended", "replaced") and is_last:
            events.append(Event(asset, "suspended"))
    return events


def last_word(topics: Topics, topic: str) -> str | None:
    return _word_at([mark for mark in topics.get(topic, ()) if mark.word], None)


def _word_at(marks: Sequence[Mark], time: float | None) -> str | None:
    return next((mark.word for mark in reversed(marks) if time is None or mark.time <= time), None) or None
