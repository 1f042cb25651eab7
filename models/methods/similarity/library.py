"""History's lives as short paths, and how each compares with an asset.

Each life is looked at three times: when it was as worn as the asset is now, when its wear had risen as far
from its own start, and when it was as old. A path also carries a few clues, which sum up the other sensors.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import asinh, log, log1p

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.forecast import AGE_SHARE
from wearcast.models.core.kernels import kernel
from wearcast.models.core.paths import roughness
from wearcast.models.core.storable import storable
from wearcast.models.preparation import trends

POINTS = 48  # of a life's path
LEAST_PACE = 0.03  # of the way to failure, in a time as long as the age: above it a pace is taken in logs
CLUES = 4
MANY_READINGS = 40  # more say nothing further of how far a trend can be trusted
# A point of a path. Urgency is the pace against the wear that is still to go.
TIME, LEVEL, QUICK_PACE, PACE, SLOW_PACE, BASELINE, SLOW_MEAN, DEPARTURE, URGENCY, FIRST_CLUE = range(10)
SIZE = FIRST_CLUE + CLUES
# A comparison holds the looks, each the differences from the asset and the time then left; then some facts.
ALIGNMENTS = 3
ALIGNMENT_SIZE = SIZE + 1
COMPARISON = ALIGNMENTS * ALIGNMENT_SIZE + 9
LOG_END, CLUES_APART, IS_SUSPENDED, HAD_ENDED, WAS_UNSEEN, LAST_LEVEL, SETBACK, LINGERING, RISE_LINGERING = (
    range(ALIGNMENTS * ALIGNMENT_SIZE, COMPARISON)
)
SITUATION = FIRST_CLUE + 6


@storable("life-library")
@dataclass(frozen=True)
class Library:
    paths: Floats  # (lives, POINTS, SIZE)
    ends: Floats
    is_suspended: Bools  # its end is then an estimate

    def compared_with(self, point: Floats) -> Floats:
        """Shape (lives, COMPARISON)."""
        out = np.empty((len(self.ends), COMPARISON))
        _compare(self.paths, self.ends, point, out)
        out[:, IS_SUSPENDED] = self.is_suspended
        return out


def follow(time: Floats, values: Floats, running_state: Floats | None = None) -> tuple[Floats, Floats]:
    """The point of a path at each reading, and the state for later ones.

    The columns of `values` are the wear, which may not be missing, and any clues.
    """
    found, running_state = trends.trends(time, values, running_state)
    points = np.zeros((len(time), SIZE))
    _describe(np.array(time), np.array(values[:, 0]), found, points)
    return points, running_state


def shortened(points: Floats) -> Floats:
    return points[(np.linspace(0, 1, POINTS) ** 1.2 * (len(points) - 1)).round().astype(np.int64)]


def library_of(paths: Sequence[tuple[Floats, Floats]], ends: Floats, is_suspended: Bools) -> Library:
    return Library(np.array([shortened(follow(*path)[0]) for path in paths]), ends, is_suspended)


@kernel
def _describe(time: Floats, wear: Floats, found: Floats, points: Floats) -> None:
    for k in range(time.size):
        trend = found[k, 0]
        point = points[k]
        age = time[k]
        level = trend[trends.QUICK_LEVEL]
        point[TIME] = age
        point[LEVEL] = level
        point[QUICK_PACE] = np.arcsinh(trend[trends.QUICK_SLOPE] * age / LEAST_PACE)
        point[PACE] = np.arcsinh(trend[trends.SLOPE] * age / LEAST_PACE)
        point[SLOW_PACE] = np.arcsinh(trend[trends.SLOW_SLOPE] * age / LEAST_PACE)
        point[BASELINE], point[SLOW_MEAN] = trend[trends.BASELINE], trend[trends.SLOW_MEAN]
        point[DEPARTURE] = wear[k] - trend[trends.LEVEL]
        pace = max(trend[trends.SLOPE] * age, 0.0) + LEAST_PACE
        point[URGENCY] = -np.log(max(1 - wear[k], 0.0) / pace + AGE_SHARE)
        for j in range(1, found.shape[1]):
            clue = found[k, j, trends.MEAN]
            point[FIRST_CLUE + j - 1] = 0.0 if np.isnan(clue) else clue


@kernel
def _compare(paths: Floats, ends: Floats, point: Floats, out: Floats) -> None:
    age = point[TIME]
    for k in range(ends.size):
        path = paths[k]
        end = ends[k]
        own = out[k]
        as_worn, own[LINGERING] = _moment_of(path, point, 0.0)
        as_risen, own[RISE_LINGERING] = _moment_of(path, point, 1.0)
        for alignment, time in enumerate((as_worn, as_risen, age)):
            _align(
                path,
                min(time, end),
                end,
                point,
                own[alignment * ALIGNMENT_SIZE : (alignment + 1) * ALIGNMENT_SIZE],
            )
        peak = path[0, LEVEL]
        setback = 0.0
        squares = 0.0
        for at in range(POINTS):
            peak = max(peak, path[at, LEVEL])
            setback += (peak - path[at, LEVEL]) / POINTS
        for j in range(FIRST_CLUE, SIZE):
            squares += own[j] ** 2 + own[2 * ALIGNMENT_SIZE + j] ** 2
        own[LOG_END], own[CLUES_APART], own[HAD_ENDED] = (
            np.log(end / age),
            np.log1p(300 * squares) / 4,
            end <= age,
        )
        own[WAS_UNSEEN] = path[0, TIME] / max(min(as_worn, age), path[0, TIME], 1e-12)
        own[LAST_LEVEL], own[SETBACK] = path[-1, LEVEL] - 1, np.log1p(100 * setback)


@kernel
def _moment_of(path: Floats, point: Floats, from_start: float) -> tuple[float, float]:
    """When the path was at the point's level, and for what share of its time it lingered about there.

    On a path that rises and falls, that moment is the time spent below the level.
    """
    level = point[LEVEL] - from_start * point[BASELINE]
    moment = path[0, TIME]
    first = np.inf
    last = path[0, TIME]
    before = path[0, LEVEL] - from_start * path[0, BASELINE]
    for at in range(1, POINTS):
        after = path[at, LEVEL] - from_start * path[at, BASELINE]
        below = min(max((level - min(before, after)) / (abs(after - before) + 1e-12), 0.0), 1.0)
        moment += below * (path[at, TIME] - path[at - 1, TIME])
        first = min(first, moment) if below < 1 else first
        last = path[at, TIME] if after < level else last
        before = after
    return moment, max(last - min(first, moment), 0.0) / (path[-1, TIME] + 1e-12)


@kernel
def _align(path: Floats, time: float, end: float, point: Floats, out: Floats) -> None:
    """How the life differed from the asset at `time`, and the log of what it had left as a share of that."""
    at = 1
    while at < POINTS - 1 and path[at, TIME] < time:
        at += 1
    share = min(max((time - path[at - 1, TIME]) / (path[at, TIME] - path[at - 1, TIME] + 1e-12), 0.0), 1.0)
    for j in range(SIZE):
        out[j] = path[at - 1, j] + share * (path[at, j] - path[at - 1, j]) - point[j]
    time = max(time, 0.05 * min(end, point[TIME]))
    out[TIME], out[SIZE] = np.log(time / point[TIME]), np.log(end / time - 1 + AGE_SHARE)


def situation(point: Floats, memory: Floats, noise: float, is_measured: bool) -> Floats:
    """What the network is told of the asset itself.

    `memory` holds its number of readings, the time of the first and its highest level.
    """
    own = point.tolist()
    (readings, first_time, peak) = memory.tolist()
    facts = (
        log(min(readings, MANY_READINGS)) / 2,
        first_time / own[TIME],
        log1p(30 * max(peak - own[LEVEL], 0)),
        log(noise / 0.02) / 2,
        is_measured,
        log(max(1 - own[LEVEL], 0) + 0.02),
        asinh(own[DEPARTURE] / noise),
    )
    return np.array([*map(asinh, own[LEVEL:FIRST_CLUE]), *facts])


def noise_of(paths: Sequence[tuple[Floats, Floats]]) -> float:
    """The sd of a reading of wear."""
    misses = np.concatenate([[0.0], *(roughness(time, values[:, 0]) for time, values in paths)])
    return max(1.25 * float(np.abs(misses).mean()), 0.002)
