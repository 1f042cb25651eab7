"""A column of times or sample numbers is no signal, but it may tell the rate."""

import re

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, quoted, setting, split_unit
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
_TIME = re.compile(
    r"(?:(?:elapsed|relative|rel)_)?(?:t|time|timestamp|zeit|x_value|x_axis)(?:_\d+)?"
    rf"(?:_(?P<unit>{'|'.join(_PER_SECOND)}))?|seconds?"
)
_FREQUENCY = re.compile(r"(?:freq|frequency|frequenz)(?:_(?:k?hz|cpm))?|(?:f_)?(?:k?hz|cpm)|orders?")
_COUNTER = re.compile(
    r"(?:samples?|scan|row|point)(?:_?(?:no|nr|number|index|count|id))?|index|idx|n|no|nr|#"
)
_SPEED = re.compile(r"rpm|speed|tach|freq|hz|drehzahl")
SHORTEST_RAMP = 8  # samples, for a column to be known for an axis by its values alone


def is_time(label: str) -> bool:
    """Whether it names a time and its unit."""
    found = _TIME.fullmatch(_key(label))
    return bool(found and found["unit"])


def is_axis_name(label: str) -> bool:
    """Of a time or a sample counter."""
    return bool(_TIME.fullmatch(_key(label)) or _COUNTER.fullmatch(_key(label)))


def per_second(unit: str) -> float | None:
    """How many of a unit of time make a second."""
    return _PER_SECOND.get(column_key(unit))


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
    """Remove the columns of times and the sample counters, and take the rate from them if none is stated."""
    if len(content.channels) < 2:
        return
    if not content.named:
        _take_unnamed(content, options)
        return
    _refuse_spectrum(content, file)
    stated = max(content.rates.values(), default=0)
    names = list(content.channels)
    chosen = {find_column(name, names) for name in options.channels}
    is_first_axis = True
    for place, name in enumerate(names):
        values = _unwrapped(content.channels[name])
        if is_axis_name(name) and _mostly_rises(values):
            is_time_axis = bool(_TIME.fullmatch(_key(name)))
        elif name not in chosen and len(content.channels) > 1 and _looks_like_axis(name, values, place):
            is_time_axis = bool(per_second(split_unit(name)[1])) or not _counts(values)
            content.notes.append(f"{file}: {quoted(name)} rises in even steps, so it is no signal.")
        else:
            continue
        del content.channels[name]
        step = _even_step(values)
        if step is None and not options.rate:
            raise InputError(
                f"{file}: {quoted(name)} is not evenly spaced, so samples are missing or the rate varies. "
                f"To use them as they are, set {setting('rate')}."
            )
        rate = _rate_of_axis(name, step) if is_time_axis and step else None
        if rate and stated and abs(rate / stated - 1) > 0.01:
            content.notes.append(f"{file} states {stated:g} Hz, though {quoted(name)} suggests {rate:g} Hz.")
        elif rate and not stated:  # a further time column is that of the channels after it
            content.rates |= dict.fromkeys(names if is_first_axis else names[place:], rate)
            is_first_axis = False


def _rate_of_axis(name: str, step: float) -> float | None:
    """Whole steps with no stated unit may be anything from seconds to nanoseconds."""
    time = _TIME.fullmatch(_key(name))
    unit = time["unit"] if time else split_unit(name)[1]
    if unit:
        return _PER_SECOND.get(column_key(unit), 0) / step or None
    return 1 / step if step < 1 else None


def _looks_like_axis(name: str, values: Floats, place: int) -> bool:
    """A counter anywhere, or an even ramp in the first column. A speed may ramp up just as evenly."""
    if len(values) < SHORTEST_RAMP or _SPEED.search(_key(name)):
        return False
    return _counts(values) or (place == 0 and bool((np.diff(values) > 0).all() and _even_step(values)))


def _counts(values: Floats) -> bool:
    """Up by one at nearly every sample."""
    if len(values) < SHORTEST_RAMP or values[3] - values[0] < 3:  # which spares most signals the full look
        return False
    steps = np.diff(values)
    return bool((steps == 1).mean() > 0.95 and (steps > 0).all())


def _unwrapped(values: Floats) -> Floats:
    """A counter of a few bits starts again from 0. Anything else comes back as it is."""
    if len(values) < SHORTEST_RAMP or np.count_nonzero(np.diff(values[:SHORTEST_RAMP]) == 1) < 5:
        return values
    period = values.max() + 1
    if values.min() != 0 or not np.log2(period).is_integer():
        return values
    return values + period * np.cumsum(np.diff(values, prepend=values[0]) < -period / 2)


def _refuse_spectrum(content: Content, file: str) -> None:
    """Beside a time axis, a rising frequency is only the speed of a drive."""
    if any(_TIME.fullmatch(_key(name)) for name in content.channels):
        return
    name, values = next(iter(content.channels.items()))
    if is_frequency(name) and _mostly_rises(values) and _even_step(values):
        raise InputError(f"{file} {SPECTRUM}")


def _take_unnamed(content: Content, options: ReadOptions) -> None:
    """Counters, and a first other column that rises in even steps, unless the user has named every column."""
    if len(options.channels) >= len(content.channels):
        return
    signals = [values for values in content.channels.values() if not _counts(_unwrapped(values))]
    rate = max(content.rates.values(), default=None)
    first = signals[0] if len(signals) > max(len(options.channels), 1) else np.empty(0)
    if len(first) >= SHORTEST_RAMP and first[2] > first[1] > first[0] and (step := _even_step(first)):
        del signals[0]
        rate = rate or (1 / step if step < 1 else None)
    if 0 < len(signals) < len(content.channels):
        content.channels = unnamed(signals).channels
        content.at_rate(rate)


def _mostly_rises(values: Floats) -> bool:
    """`T` may as well be a temperature."""
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).any() and (steps < 0).mean() < 0.05)


def _even_step(values: Floats) -> float | None:
    at = np.flatnonzero(np.isfinite(values))
    values = values[at]
    steps = np.diff(values)
    step = (values[-1] - values[0]) / (at[-1] - at[0])
    # Times are often printed with too few digits, so allow for their rounding.
    rounding = max(step / 2, steps[steps > 0].min(initial=np.inf))
    is_even = step > 0 and np.abs(values - values[0] - step * (at - at[0])).max() <= rounding
    return float(step) if is_even else None
