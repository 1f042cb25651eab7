"""The period that dense readings are reduced to."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import ceil, log10

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import setting
from wearcast.tasks.dataset.blocks import Shape
from wearcast.tasks.dataset.gathering import Key
from wearcast.tasks.settings.reading import SECONDS_IN

DENSE = 5000  # readings in a life, beyond which they cost time and tell a model nothing more
REDUCED = 1000  # at most, after reduction
STEPS = (1, 10, 60, 600, 3600, 6 * 3600, 86_400, 604_800)  # seconds; few, so that the choice seldom changes
SYMBOLS = {"w": "weeks", "d": "days", "h": "hours", "min": "minutes", "s": "seconds"}


def stated_period(period: float | str, is_dated: bool, unit: str) -> float:
    """On the files' clock. A bare number is in `unit`, that of ages. 0 keeps every reading."""
    found = re.fullmatch(r"(\d{1,12}\.?\d*(?:e-?\d\d?)?) ?([a-z]*)", str(period).strip().lower())
    named = (
        found
        and found[2]
        and next((full for full in SECONDS_IN if full.startswith(found[2].removesuffix("s") or "s")), None)
    )
    if not found or (found[2] and not named):
        raise InputError(
            f"{setting('period')} must be a length of time such as 1h, 10min or 2d, not {period!r}."
        )
    if not is_dated and not named:
        return float(found[1])
    if unit not in SECONDS_IN and not (is_dated and named):
        raise InputError(
            f"{setting('period')}: time is in {unit or 'an unknown unit'}, so {period!r} will not do."
        )
    return float(found[1]) * SECONDS_IN[named or unit] / (1 if is_dated else SECONDS_IN[unit])


def found_period(shapes: Sequence[Shape], lives: Mapping[Key, int]) -> float:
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
    return float(next((step for step in STEPS if step >= least), STEPS[-1]))


def period_in_words(period: float, is_dated: bool) -> str:
    """As data.period takes it."""
    if not is_dated:
        return f"{period:g}"
    symbol = next((short for short, full in SYMBOLS.items() if period % SECONDS_IN[full] == 0), "s")
    return f"{period / SECONDS_IN[SYMBOLS[symbol]]:g}{symbol}"
