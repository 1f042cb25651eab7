"""A column of times or sample numbers is no signal, but it may tell the rate."""

import re

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, quoted, setting
from wearcast.tasks.readers.recordings.content import Content, unnamed
from wearcast.tasks.settings.reading import ReadOptions

SPECTRUM = "holds a spectrum, not a waveform. Export the time signal."
_PER_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e3),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), 1e9),
    **dict.fromkeys(("min", "minute", "minutes"), 1 / 60),
}
_TIME = re.compile(rf"(?:t|time|timestamp|zeit)(?:_(?P<unit>{'|'.join(_PER_SECOND)}))?|seconds")
_FREQUENCY = re.compile(r"(?:freq|frequency|frequenz)(?:_(?:k?hz|cpm))?|(?:f_)?(?:k?hz|cpm)|orders?")
_COUNTER = re.compile(r"samples?|index|n")


def is_time(label: str) -> bool:
    """Whether it names a time and its unit."""
    found = _TIME.fullmatch(_key(label))
    return bool(found and found["unit"])


def is_frequency(label: str) -> bool:
    return bool(_FREQUENCY.fullmatch(_key(label)))


def rate_of(step: float, unit: str, where: str, notes: list[str]) -> float | None:
    """Samples per second, from the step between them. A step with no unit is in seconds."""
    key = column_key(unit) or "s"
    if step > 0 and key not in _PER_SECOND:
        notes.append(f"{where} is sampled every {step:g} {quoted(unit)}, which is no known unit of time.")
    return _PER_SECOND[key] / step if step > 0 and key in _PER_SECOND else None


def _key(name: str) -> str:
    return column_key(name.rsplit(".")[-1])


def take_time_axis(content: Content, file: str, options: ReadOptions) -> None:
    if len(content.channels) < 2:
        return
    if not content.named:
        _take_unnamed(content, options)
        return
    _refuse_spectrum(content, file)
    for name, values in list(content.channels.items()):
        key = _key(name)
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
        if not (time and step and (time["unit"] or step < 1)):
            continue
        rate, stated = _PER_SECOND.get(time["unit"], 1) / step, max(content.rates.values(), default=0)
        if not stated:
            content.at_rate(rate)
        elif abs(rate / stated - 1) > 0.01:
            content.notes.append(f"{file} states {stated:g} Hz, though {quoted(name)} suggests {rate:g} Hz.")


def _refuse_spectrum(content: Content, file: str) -> None:
    """Beside a time axis, a rising frequency is only the speed of a drive."""
    if any(_TIME.fullmatch(_key(name)) for name in content.channels):
        return
    name, values = next(iter(content.channels.items()))
    if is_frequency(name) and _mostly_rises(values) and _even_step(values):
        raise InputError(f"{file} {SPECTRUM}")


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
