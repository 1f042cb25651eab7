"""A column of times or sample numbers is no signal, but it may tell the rate."""

import re

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, quoted, setting
from wearcast.tasks.readers.recordings.content import Content, unnamed
from wearcast.tasks.settings.reading import ReadOptions

_TIME = re.compile(r"(?:t|time|timestamp|zeit)(?:_(?P<unit>s|sec|ms|us|μs|ns))?|seconds")
_COUNTER = re.compile(r"samples?|index|n")
_PER_SECOND = {"ms": 1e3, "us": 1e6, "μs": 1e6, "ns": 1e9}


def take_time_axis(content: Content, file: str, options: ReadOptions) -> None:
    if len(content.channels) < 2:
        return
    if not content.named:
        _take_unnamed(content, options)
        return
    for name, values in list(content.channels.items()):
        key = column_key(name.rsplit(".")[-1])
        time = _TIME.fullmatch(key)
        if not (time or _COUNTER.fullmatch(key)) or not _mostly_rises(values):
            continue
        del content.channels[name]
        step = _even_step(values)
        if step is None and not options.rate:
            raise InputError(
                f"{file}: {quoted(name)} is not evenly spaced, so samples are missing or the rate varies. "
                f"To use them as they are, set {setting('rate')}."
            )
        # Whole steps with no stated unit may be anything from seconds to nanoseconds.
        if time and step and (time["unit"] or step < 1) and not content.rates:
            content.at_rate(_PER_SECOND.get(time["unit"], 1) / step)


def _take_unnamed(content: Content, options: ReadOptions) -> None:
    """Only a first column that rises in even steps, and that the user has not named as a channel."""
    first, *others = content.channels.values()
    if len(first) < 8 or not first[2] > first[1] > first[0] or len(options.channels) > len(others):
        return
    if step := _even_step(first):
        content.channels = unnamed(others).channels
        if step < 1 and not content.rates:
            content.at_rate(1 / step)
        content.rates = dict(zip(content.channels, content.rates.values(), strict=False))


def _mostly_rises(values: Floats) -> bool:
    """`T` may as well be a temperature."""
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).any() and (steps < 0).mean() < 0.05)


def _even_step(values: Floats) -> float | None:
    at = np.flatnonzero(np.isfinite(values))
    values = values[at]
    steps, step = np.diff(values), (values[-1] - values[0]) / (at[-1] - at[0])
    # Times are often printed with too few digits, so allow for their rounding.
    rounding = max(step / 2, steps[steps > 0].min(initial=np.inf))
    is_even = step > 0 and np.abs(values - values[0] - step * (at - at[0])).max() <= rounding
    return float(step) if is_even else None
