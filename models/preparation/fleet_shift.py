"""A step or drift in one sensor that most machines share, and that is too quick to be their wear.

Each machine's readings are averaged over stretches of the calendar, and each stretch is set against one some
stretches earlier. Wear moves a machine or two that quickly, late in their lives, but not most of them.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Bools, Floats

Series = tuple[Floats, Floats]  # dates, and the readings of one machine

STRETCHES = (0.00125, 0.005, 0.02)  # of a typical life. The short ones notice a fresh step sooner
MOST_STRETCHES = 60
# In stretches. A step may fall in the middle of the one between
STEP_LAG = 2
DRIFT_LAGS = (4, 8, 12)
FEWEST_MACHINES = 3
MOST_MACHINES_SHARE = 0.75
LEAST_CHANGE = 0.12  # of the sensor's move over a life
QUICKEST_WEAR = 1.5  # times its mean rate, for so many machines at once
NOISE_SDS = 3.0
# A step shows this share of itself between so many readings to either side
SHARP = 0.65
NEAREST = 2


@dataclass(frozen=True)
class Shift:
    start: float
    stop: float  # the same, for a step
    change: float  # the median, in the sensor's unit
    level: float  # before it
    is_shared: Bools  # for each machine
    is_spared: Bools  # it was read on both sides, and hardly moved


def find_shift(machines: Sequence[Series], move: float, life: float) -> Shift | None:
    """`move` is how far wear takes the sensor over a `life`, which is a length of the calendar."""
    if len(machines) < FEWEST_MACHINES:
        return None
    now = max(dates[-1] for dates, _ in machines)
    interval = np.median([np.ptp(dates) / max(len(dates) - 1, 1) for dates, _ in machines])
    trials = [(share, STEP_LAG) for share in STRETCHES] + [(STRETCHES[-1], lag) for lag in DRIFT_LAGS]
    drifts = []
    for share, lag in trials:
        width = max(share * life, interval)
        edges = now - width * np.arange(MOST_STRETCHES, -1, -1)
        least = abs(move) * max(LEAST_CHANGE, QUICKEST_WEAR * lag * width / life)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a stretch may have no reading
            found = _lasting_change(machines, edges, lag, least)
        if found and found.start == found.stop:
            return found
        drifts += [found] if found else []
    return max(drifts, key=lambda drift: abs(drift.change), default=None)


def _lasting_change(machines: Sequence[Series], edges: Floats, lag: int, least: float) -> Shift | None:
    levels = np.array([_medians(dates, values, edges) for dates, values in machines])
    noise = np.nanmedian(np.abs(np.diff(levels))) / 0.6745
    least = max(least, NOISE_SDS * noise)
    changes = levels[:, lag:] - levels[:, :-lag]
    direction = np.sign(np.nanmedian(changes, axis=0))
    since = (np.nanmedian(levels[:, -2:], axis=1)[:, None] - levels[:, :-lag]) * direction
    since[:, -1] = np.inf  # of the last two stretches, only one lies after the change
    is_shared = (changes * direction > least) & ~(since < least / 2)  # what has gone again is no shift
    sharing = is_shared.sum(axis=0)
    read = np.isfinite(changes).sum(axis=0)
    is_enough = (sharing >= FEWEST_MACHINES + (lag > STEP_LAG)) & (sharing >= MOST_MACHINES_SHARE * read)
    if not is_enough.any():
        return None
    k = int(np.argmax(np.where(is_enough, np.abs(np.nanmedian(changes, axis=0)), -1)))
    shared = is_shared[:, k]
    change = float(np.median(changes[shared, k]))
    start = edges[k]
    stop = edges[k + lag + 1]
    if lag == STEP_LAG:
        own = [machine for machine, is_one in zip(machines, shared, strict=True) if is_one]
        date = _date_of_step(own, start, stop)
        if _jump_at(own, date) / change > SHARP:
            start = stop = date
    return Shift(
        start=float(start),
        stop=float(stop),
        change=change,
        level=float(np.median(levels[shared, k])),
        is_shared=shared,
        is_spared=changes[:, k] * direction[k] < least / 2,
    )


def _medians(dates: Floats, values: Floats, edges: Floats) -> list[float]:
    parts = np.split(values, np.searchsorted(dates, edges, side="right"))[1:-1]
    return [float(np.median(part)) if len(part) else np.nan for part in parts]


def _date_of_step(machines: Sequence[Series], first: float, last: float) -> float:
    """The median over machines of the first reading after the best split in two levels."""
    found = []
    for dates, values in machines:
        is_near = (dates > first) & (dates <= last)
        count = int(is_near.sum())
        centred = values[is_near] - values[is_near].mean()
        before = np.arange(1, count)
        gains = np.cumsum(centred)[:-1] ** 2 / (before * (count - before))
        found.append(dates[is_near][np.argmax(gains) + 1])
    return float(np.quantile(found, 0.5, method="lower"))


def _jump_at(machines: Sequence[Series], date: float) -> float:
    places = [int(np.searchsorted(dates, date)) for dates, _ in machines]
    jumps = [
        values[at : at + NEAREST].mean() - values[max(at - NEAREST, 0) : at].mean()
        for (_, values), at in zip(machines, places, strict=True)
    ]
    return float(np.nanmedian(jumps))
