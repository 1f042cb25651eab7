"""The period that dense readings are reduced to."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import ceil, log10

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import setting
from wearcast.tasks.dataset.blocks import Shape
from wearcast.tasks.dataset.gathering import Key
from wearcast.tasks.readers.records import Event
from wearcast.tasks.settings.reading import SECONDS_IN

DENSE = 5000  # readings in a life, beyond which they cost time and tell a model nothing more
REDUCED = 1000  # at most, after reduction
STEPS = (1, 10, 60, 600, 3600, 6 * 3600, 86_400, 604_800)  # seconds; few, so that the choice seldom changes
BEGINNINGS = ("installed", "replaced", "renewed")
SYMBOLS = {"w": "weeks", "d": "days", "h": "hours", "min": "minutes", "s": "seconds"}


def clock_kind(clock: str) -> str:
    return "age" if clock == "age" else "date"


def periods_of(
    shapes: Sequence[Shape],
    events: Mapping[Key, Sequence[Event]],
    stated: float | str | None,
    unit: str,
    is_one_export: bool,
) -> dict[str, float]:
    """For each kind of clock. History's series decide, if it has any.

    A table with a row for each time is reduced only if it `is_one_export` that work orders cut into lives.
    """
    lives = {key: 1 + len({e.time for e in own if e.event != "installed"}) for key, own in events.items()}
    periods = {}
    for kind in {clock_kind(shape.clock) for shape in shapes if shape.columns}:
        alike = [shape for shape in shapes if shape.columns and clock_kind(shape.clock) == kind]
        series = [shape for shape in alike if shape.start is not None]
        if stated is not None:
            periods[kind] = stated_period(stated, kind == "date", unit, "period")
        elif series:
            periods[kind] = _of_series([one for one in series if one.origin == series[0].origin], lives)
        elif is_one_export and kind == "date":
            periods[kind] = _of_tables(alike, events, lives)
    return {kind: period for kind, period in sorted(periods.items()) if period}


def stated_period(period: float | str, is_dated: bool, unit: str, name: str) -> float:
    """On the files' clock. A bare number is in `unit`, that of ages. `name` is the setting's."""
    found = re.fullmatch(r"(\d{1,12}\.?\d*(?:e-?\d\d?)?) ?([a-z]*)", str(period).strip().lower())
    named = (
        found
        and found[2]
        and next((full for full in SECONDS_IN if full.startswith(found[2].removesuffix("s") or "s")), None)
    )
    if not found or (found[2] and not named):
        raise InputError(f"{setting(name)} must be a length of time such as 1h, 10min or 2d, not {period!r}.")
    if not is_dated and not named:
        return float(found[1])
    if unit not in SECONDS_IN and not (is_dated and named):
        raise InputError(
            f"{setting(name)}: time is in {unit or 'an unknown unit'}, so {period!r} will not do."
        )
    return float(found[1]) * SECONDS_IN[named or unit] / (1 if is_dated else SECONDS_IN[unit])


def _of_series(shapes: Sequence[Shape], lives: Mapping[Key, int]) -> float:
    """0 unless the typical life of these series, which share a clock, is dense."""
    counts: dict[Key, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    times: dict[Key, list[float]] = defaultdict(list)
    for shape in shapes:
        counts[shape.origin, shape.asset][shape.columns[1]] += shape.size // 2
        times[shape.origin, shape.asset] += [shape.start or 0.0, shape.stop or 0.0]
    if (
        not counts
        or np.median([max(own.values()) / lives.get(key, 1) for key, own in counts.items()]) <= DENSE
    ):
        return 0.0
    least = float(np.median([np.ptp(own) / lives.get(key, 1) for key, own in times.items()])) / REDUCED
    if shapes[0].clock == "age":
        return least and 10.0 ** ceil(log10(least))
    return _round_step(least)


def _of_tables(
    shapes: Sequence[Shape], events: Mapping[Key, Sequence[Event]], lives: Mapping[Key, int]
) -> float:
    """The same for tables, where the work orders tell how long a life is."""
    rows: dict[Key, float] = defaultdict(float)
    for shape in shapes:
        rows[shape.origin, shape.asset] += shape.size / len(shape.columns)
    lengths = []
    for own in events.values():
        dated = sorted((e.time, e.event) for e in own if e.clock != "age" and e.time is not None)
        lengths += [end - start for (start, first), (end, _) in pairwise(dated) if first in BEGINNINGS]
    if not lengths or np.median([count / lives.get(key, 1) for key, count in rows.items()]) <= DENSE:
        return 0.0
    return _round_step(float(np.median(lengths)) / REDUCED)


def _round_step(least: float) -> float:
    return float(next((step for step in STEPS if step >= least), STEPS[-1]))


def period_in_words(period: float, is_dated: bool) -> str:
    """As data.period takes it."""
    if not is_dated:
        return f"{period:g}"
    symbol = next((short for short, full in SYMBOLS.items() if period % SECONDS_IN[full] == 0), "s")
    return f"{period / SECONDS_IN[SYMBOLS[symbol]]:g}{symbol}"
