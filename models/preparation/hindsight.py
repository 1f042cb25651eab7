"""Clean history with hindsight, and learn from what is left which readings are credible."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.kernels import kernel
from wearcast.models.core.lives import Life
from wearcast.models.preparation.dropouts import (
    AT_REST_SHARE,
    BEYOND_FOR_CODE,
    BEYOND_FOR_REPEAT,
    COLLAPSE,
    COMMON_CODES,
    Dropouts,
    Fault,
    is_at_rest,
    sudden_zeros,
    with_columns,
)

REACH = 5  # readings to either side: an excursion up to this long is recognised by its return
EXCURSION_SDS = 8.0
EXCURSION_SHARE = 0.5  # of the way that the column moves over a life
WEAR_EXCURSION_SHARE = 0.25
STUCK_ODDS = 1e-7  # of so many equal readings by chance
FALL_MARGIN = 2.0  # times the fall that one step in a hundred exceeds
ORDINARY_ZEROS = 0.2  # of a sensor's readings: where more are 0, that is one of its states


def clean_history(
    history: Sequence[Life], threshold: float | None, correct: Callable[[Life], Life] | None = None
) -> tuple[list[Life], Dropouts, dict[Fault, int]]:
    """The lives with NaN for what is not credible; the test for new readings; rows set aside, by fault.

    `correct` takes regimes out of the sensors, so that a short run of another programme is no excursion.
    """
    columns = tuple(sorted({name for life in history for name in life.sensors}))
    values = _stacked(history, columns)
    values[np.isinf(values)] = np.nan
    edges = np.cumsum([0, *map(len, history)])
    owner = np.repeat(np.arange(len(history)), np.diff(edges))
    counts = dict.fromkeys(Fault, 0)

    def set_aside(fault: Fault, which: Bools) -> None:
        counts[fault] += int(which.any(axis=1).sum())
        values[which] = np.nan

    def cleaned() -> list[Life]:
        spans = zip(history, edges, edges[1:], strict=False)
        return [with_columns(life, columns, values[start:stop]) for life, start, stop in spans]

    codes, is_code = _codes(values, owner, threshold)
    set_aside(Fault.CODE, is_code)
    set_aside(Fault.AT_REST, _rows_at_rest(values[:, 1:], owner)[:, None] & (np.arange(values.shape[1]) > 0))
    stuck_after, runs = _stuck_after(values, owner)
    is_set = np.isinf(stuck_after) & (np.arange(len(stuck_after)) > 0)
    falls = np.where(is_set, np.inf, _largest_falls(values, owner, threshold))
    zeros = np.vstack([sudden_zeros(values[a:b], falls, np.zeros(len(falls))) for a, b in pairwise(edges)])
    set_aside(Fault.CODE, zeros)
    set_aside(Fault.STUCK, (runs >= stuck_after) & ~zeros)
    levelled = _stacked(map(correct, cleaned()), columns) if correct else values
    set_aside(Fault.OUTLIER, _excursions(levelled, edges))

    low = np.fmin.reduce(values)
    high = np.fmax.reduce(values)
    if threshold is not None:
        low[0], high[0] = np.fmin(low[0], threshold), np.fmax(high[0], threshold)
    return cleaned(), Dropouts(columns, low, high, stuck_after, codes, is_set.astype(float), falls), counts


def _stacked(lives: Iterable[Life], columns: Sequence[str]) -> Floats:
    return np.vstack([np.column_stack([life.wear, life.matrix(columns)]) for life in lives])


def _codes(values: Floats, owner: Ints, threshold: float | None) -> tuple[Floats, Bools]:
    """A common code outside the other values' range, or any value that recurs far outside it."""
    is_common = np.isin(np.abs(values), COMMON_CODES)
    found = np.zeros(values.shape, bool)
    for j, column in enumerate(values.T):
        known = np.isfinite(column) & ~is_common[:, j]
        distinct, counts = np.unique(column[known], return_counts=True)
        if len(distinct) < 2:
            continue
        ordinary = distinct[counts < max(2, 0.002 * counts.sum())]
        if len(ordinary) < max(len(distinct) / 2, 5):  # a column of few levels, which all recur
            ordinary = distinct
        ordinary = np.append(ordinary, [threshold] if j == 0 and threshold is not None else [])
        low = ordinary.min()
        high = ordinary.max()
        beyond = np.maximum(column - high, low - column) / (high - low)
        found[:, j] = beyond > np.where(is_common[:, j], BEYOND_FOR_CODE, BEYOND_FOR_REPEAT)
        # A life that shows nothing else has that value, unless it is a common code.
        found[:, j] &= is_common[:, j] | np.isin(owner, owner[known & ~found[:, j]])
    return np.union1d(COMMON_CODES, np.abs(values[found & (values != 0)])), found


def _largest_falls(values: Floats, owner: Ints, threshold: float | None) -> Floats:
    """How far toward 0 each column can move between readings. It is inf where any 0 is to be believed."""
    falls = np.full(values.shape[1], np.inf)
    for j, sizes in enumerate(np.abs(values.T)):
        at = np.flatnonzero(sizes > 0)
        steps = -np.diff(sizes[at])[np.diff(owner[at]) == 0]
        is_ordinary = threshold == 0 if j == 0 else np.sum(sizes == 0) > ORDINARY_ZEROS * np.sum(sizes >= 0)
        if len(steps) and not is_ordinary:
            falls[j] = FALL_MARGIN * max(np.quantile(steps, 0.99, method="higher"), 0)
    return falls


def _rows_at_rest(sensors: Floats, owner: Ints) -> Bools:
    """Rows in which sensors collapse together, by a gap that the machine later crosses back."""
    collapsed = np.zeros(sensors.shape, bool)
    for j, column in enumerate(np.abs(sensors.T)):
        size = np.sort(column[np.isfinite(column)])
        lower = np.arange(int(0.9 * len(size)))
        gaps = size[lower + 1] > size[lower] * np.maximum(
            COLLAPSE, np.sqrt(size[-1:] / np.maximum(size[lower + 1], 1e-300 + 1e-100 * size[-1:]))
        )
        if gaps.any():
            below = column <= size[lower[gaps][-1]]
            crossings = np.diff(1 * below[np.isfinite(column)])[np.diff(owner[np.isfinite(column)]) == 0]
            collapsed[:, j] = below if (crossings > 0).any() and (crossings < 0).any() else False
    most = collapsed.sum(axis=1).max(initial=0)
    suspect = collapsed.sum(axis=1) > max(AT_REST_SHARE * most, 0)
    if not suspect.any() or suspect.all():
        return np.zeros(len(sensors), bool)
    low = np.fmin.reduce(sensors[~suspect])
    high = np.fmax.reduce(sensors[~suspect])
    suspect[suspect] = [is_at_rest(row, low, high) for row in sensors[suspect]]
    return suspect


def _stuck_after(values: Floats, owner: Ints) -> tuple[Floats, Ints]:
    """How many equal readings in a row are beyond chance, and each value's place in its run."""
    runs = np.zeros(values.shape, np.int64)
    limits = np.full(values.shape[1], np.inf)
    for j, column in enumerate(values.T):
        at = np.flatnonzero(np.isfinite(column))
        follows = np.diff(owner[at], prepend=-1) == 0
        repeats = follows & (np.diff(column[at], prepend=np.nan) == 0)
        runs[at, j] = np.arange(len(at)) - np.maximum.accumulate(np.arange(len(at)) * ~repeats) + 1
        # Runs count, not their length, or a sensor that stuck in history would raise the chance.
        begun = np.sum(runs[at, j] == 2)
        moved = np.sum(follows & ~repeats)
        chance = (begun + 1) / (moved + 2)
        if moved >= 10 and chance < 0.3 and repeats.sum() < 0.5 * moved:
            limits[j] = max(np.ceil(np.log(STUCK_ODDS) / np.log(chance)), 4) + 1
    return limits, runs


def _excursions(values: Floats, edges: Ints) -> Bools:
    """Values far from the running median, which follows any lasting change."""
    columns = np.ascontiguousarray(values.T)
    smooth, moves, jitter = np.full(columns.shape, np.nan), *np.zeros((2, len(columns), len(edges) - 1))
    _running_medians(columns, edges, smooth, moves, jitter)
    moves = np.maximum(moves, np.median(moves, axis=1, keepdims=True))
    shares = np.where(np.arange(len(columns)) == 0, WEAR_EXCURSION_SHARE, EXCURSION_SHARE)[:, None]
    limits = np.where(jitter > 0, np.maximum(shares * moves, EXCURSION_SDS * jitter), np.inf)
    return (np.abs(columns - smooth) > np.repeat(limits, np.diff(edges), axis=1)).T


@kernel
def _running_medians(columns: Floats, edges: Ints, smooth: Floats, moves: Floats, jitter: Floats) -> None:
    """Also each life's range of the median, and the sd of its readings' noise."""
    at = np.empty(columns.shape[1], np.int64)
    window = np.empty(2 * REACH + 1)
    for j in range(len(columns)):
        for life in range(edges.size - 1):
            n = 0
            for k in range(edges[life], edges[life + 1]):
                at[n] = k
                n += not np.isnan(columns[j, k])
            if n < 5:
                continue
            low = np.inf
            high = -np.inf
            log_steps = 0.0
            steps = 0
            for i in range(n):
                reach = min(REACH, i, n - 1 - i)  # so the last reading stands: it may be the failure
                first, size = (0, 3) if i == 0 else (i - reach, 2 * reach + 1)
                for m in range(size):  # insertion sort
                    value = columns[j, at[first + m]]
                    while m > 0 and window[m - 1] > value:
                        window[m], m = window[m - 1], m - 1
                    window[m] = value
                smooth[j, at[i]] = window[size // 2]
                low = min(low, window[size // 2])
                high = max(high, window[size // 2])
                step = abs(columns[j, at[i]] - columns[j, at[max(i - 1, 0)]])
                log_steps = log_steps + (np.log(step) if step > 0 else 0.0)
                steps = steps + (step > 0)
            moves[j, life] = high - low
            # The geometric mean of a normal difference is 0.75 sd, and a few leaps hardly move it.
            jitter[j, life] = np.exp(log_steps / steps) / 0.75 if steps > n // 4 else 0.0
