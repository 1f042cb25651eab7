"""A shaft's rotation from a channel of tachometer pulses, or of speed."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.features.rotation import Rotation

Channel = TypeVar("Channel")
FEWEST_TURNS = 2
ON_TIME = 0.2  # of the time between pulses: how far off one may be
LONGEST_GAP = 8  # pulses. Over a longer one the count would be a guess
MOST_CORRECTED = 0.3  # share of the pulses
SLOWEST = 0.25  # of the top speed: what was recorded at less is left out
FAR_FROM_HINT = 1.3
_NEIGHBOURS = 7  # intervals to either side, whose median is the one to expect
_SPEED = re.compile(r"speed|drehzahl|rpm|rps|(?<![a-z])hz|rad.?s|1/min", re.IGNORECASE)
_RPM_IN = {r"rps|(?<![a-z])hz": 60.0, r"rad.?s": 30 / np.pi}


class UnusableTachometer(InputError):
    """The channel does not show the shaft's rotation."""


def take_tachometer(channels: Mapping[str, Channel], name: str) -> tuple[dict[str, Channel], Channel]:
    """The other channels, and the one of that name."""
    alike = [name] if name in channels else [one for one in channels if one.casefold() == name.casefold()]
    if len(alike) != 1:
        raise unknown_name("tachometer channel", name, channels)
    if len(channels) == 1:
        raise InputError(f"There is no channel of vibration beside the tachometer {name!r}.")
    return {n: one for n, one in channels.items() if n != alike[0]}, channels[alike[0]]


def rotation_of(
    name: str, signal: ArrayLike, rate: float, pulses: int, hint: float | None, warn: Callable[[str], None]
) -> Rotation:
    """`warn` is told what was mended or left out. The `hint`, in rpm, only checks the result."""
    values = np.ravel(np.asarray(signal, np.float64))
    try:
        if len(values) < 8 or not np.isfinite(values).all():
            raise UnusableTachometer("has gaps")
        rotation, remarks = _running(*_read(name, values, rate, pulses))
    except UnusableTachometer as cause:
        raise UnusableTachometer(f"The tachometer {name!r} {cause}.") from None
    low, high = rotation.rpm_range(rate)
    if hint and not low / FAR_FROM_HINT < hint < high * FAR_FROM_HINT:
        remarks.append(
            f"gives {rotation.rpm(rate) / hint:.2g} times the stated speed: check the pulses in a turn "
            "(--pulses), or the unit of a speed"
        )
    for remark in remarks:
        warn(f"The tachometer {name!r} {remark}.")
    return rotation


def _read(name: str, values: Floats, rate: float, pulses: int) -> tuple[Rotation, list[str]]:
    """Pulses may be named after the speed, and a speed may swing as evenly as pulses do."""
    low, high = np.quantile(np.abs(values), [0.01, 0.99])
    if _SPEED.search(name) and low > high / 2:
        return _from_speed(name, values, rate), []
    try:
        return _from_pulses(values, pulses)
    except UnusableTachometer:
        is_smooth = (
            np.median(np.abs(np.diff(values))) < 0.01 * high and np.abs(np.diff(values)).max() < high / 4
        )
        # A dead tachometer rests at a few volts, which is no speed.
        if is_smooth and (_SPEED.search(name) or high > 60):
            return _from_speed(name, values, rate), []
        raise


def _from_speed(name: str, values: Floats, rate: float) -> Rotation:
    unit = next((rpm for words, rpm in _RPM_IN.items() if re.search(words, name, re.IGNORECASE)), 1.0)
    speeds = np.abs(values) * unit / 60 / rate
    turns = np.append(0, np.cumsum(speeds[1:] + speeds[:-1]) / 2)
    if turns[-1] < FEWEST_TURNS:
        raise UnusableTachometer(f"shows fewer than {FEWEST_TURNS} turns")
    marks = np.linspace(0, turns[-1], min(int(4 * turns[-1]), len(values)))
    return Rotation(np.interp(marks, turns, np.arange(len(values))), marks)


def _from_pulses(values: Floats, pulses: int) -> tuple[Rotation, list[str]]:
    # Few blocks find the height of sparse pulses, and many that of dense ones among stray spikes.
    edges = max((_rising_edges(values, blocks) for blocks in (1, 5, 31)), key=_merit)
    if len(edges) <= FEWEST_TURNS * pulses:
        raise UnusableTachometer(f"shows fewer than {FEWEST_TURNS} turns of {pulses} pulses")
    if _irregularity(edges) > 2 * MOST_CORRECTED:
        raise UnusableTachometer("has no regular pulses")
    kept, numbers = max(_counted(edges), key=lambda stretch: stretch[1][-1])
    missed = numbers[-1] + 1 - len(kept)
    extra = kept[-1] - kept[0] + 1 - len(kept)
    if numbers[-1] < FEWEST_TURNS * pulses or missed + extra > MOST_CORRECTED * numbers[-1]:
        raise UnusableTachometer("has too many missed or doubled pulses to mend")
    corrected = Rotation(edges[kept], np.array(numbers, float))
    places = corrected.places_at(np.arange(numbers[-1] + 1.0))
    # The mean over a whole turn is free of uneven spacing between the marks.
    sums = np.cumsum(np.append(0, places - places[0]))
    places = places[0] + (sums[pulses:] - sums[:-pulses]) / pulses
    remarks = [f"had {missed} missed and {extra} extra pulses, which were mended"] if missed or extra else []
    if (share := (edges[kept[-1]] - edges[kept[0]] + 3 * corrected.per_turn) / len(values)) < 0.9:
        remarks.append(f"has regular pulses in {share:.0%} of the recording, and only that part is used")
    return Rotation(places, np.arange(len(places)) / pulses), remarks


def _rising_edges(values: Floats, blocks: int) -> Floats:
    """Where it passes half its height, on the way from under a third to over two thirds."""
    parts = np.array_split(values, min(blocks, len(values)))
    low = np.median([part.min() for part in parts])
    high = np.median([part.max() for part in parts])
    if not high > low:
        return np.empty(0)
    level = (values - low) / (high - low) - 0.5
    clear = np.flatnonzero(np.abs(level) > 1 / 6)
    risen = clear[1:][np.diff(1 * (level[clear] > 0)) > 0]
    crossings = np.flatnonzero((level[:-1] <= 0) & (level[1:] > 0))
    before = crossings[np.searchsorted(crossings, risen) - 1]
    return before + level[before] / (level[before] - level[before + 1])


def _merit(edges: Floats) -> float:
    return len(edges) * (2 * MOST_CORRECTED - _irregularity(edges))


def _irregularity(edges: Floats) -> float:
    """The share of the intervals that are unlike the one before. Noise has about 0.8."""
    intervals = np.diff(edges)
    if len(intervals) < 2 or np.median(intervals) < 3:
        return 1.0
    return float(np.mean(np.abs(np.log(intervals[1:] / intervals[:-1])) > ON_TIME))


def _counted(edges: Floats) -> list[tuple[list[int], list[int]]]:
    """Stretches in which the pulses can be counted: the edges that are true pulses, and their numbers."""
    intervals = np.diff(edges)
    padded = np.pad(intervals, _NEIGHBOURS, "reflect")
    expected = np.median(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
    starts_well = np.append(np.abs(intervals / expected - 1) < ON_TIME, False)
    times = [*edges.tolist(), np.inf]
    stretches = [([0], [0])]
    is_open = False
    for k, interval in enumerate(np.append(expected[0], expected).tolist()):
        kept, numbers = stretches[-1]
        steps, following = ((time - times[kept[-1]]) / interval for time in times[k : k + 2])
        whole = round(steps)
        is_open = is_open and whole <= LONGEST_GAP
        if not is_open and starts_well[k]:
            stretches.append(([k], [0]))
            is_open = True
        elif is_open and whole and abs(steps - whole) < min(ON_TIME, abs(following - whole)):
            kept.append(k)
            numbers.append(numbers[-1] + whole)
    return stretches


def _running(rotation: Rotation, remarks: list[str]) -> tuple[Rotation, list[str]]:
    """The longest stretch near the top speed. Slower, vibration is too faint and the angle too unsure."""
    speeds = np.diff(rotation.turns) / np.diff(rotation.places)
    first, end = _longest_run(speeds > SLOWEST * speeds.max())
    if end - first == len(speeds):
        return rotation, remarks
    kept = Rotation(rotation.places[first : end + 1], rotation.turns[first : end + 1] - rotation.turns[first])
    if kept.turns[-1] < FEWEST_TURNS:
        raise UnusableTachometer(f"shows fewer than {FEWEST_TURNS} turns at speed")
    return kept, [*remarks, "shows a start or a stop, and the slow part is left out"]


def _longest_run(flags: Bools) -> tuple[int, int]:
    starts, ends = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]]))).reshape(-1, 2).T
    longest = np.argmax(ends - starts)
    return int(starts[longest]), int(ends[longest])
