"""First passage: run the cloud on, with no readings, until each particle fails."""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.core.sums import of_rank, rank_of
from wearcast.models.filtering.loop import Advance
from wearcast.models.filtering.random import fill_normal

STRIDE_SHARE = 0.5  # of the time in which the nearest path would fail


def run_ahead(
    advance: Advance,
    law: Floats,
    cloud: Floats,
    row: int,
    limits: Floats,
    ahead: Floats,
    inputs: Floats,
    key: int,
    noises: int,
    longest_stride: int,
    paths: Floats,
) -> Floats:
    """When each particle's `row` first reaches its limit; inf if not by `ahead[-1]`.

    `ahead` rises from 0, and `inputs[k]` holds over step k. Spoils the cloud. If `paths` has any rows, it
    gets the cloud at every later time, shape (times, rows, particles). Up to `longest_stride` steps are
    taken as one while no path is near its limit.
    """
    n = cloud.shape[1]
    # Per unfinished path: its level a step ago, its limit, when it crossed, and its place in the result.
    open_paths = np.empty((4, n))
    result = np.empty(n)
    noise = np.empty((noises, n))
    for i in range(n):
        open_paths[0, i], open_paths[1, i], open_paths[3, i] = cloud[row, i], limits[i], i
        open_paths[2, i] = 0.0 if cloud[row, i] >= limits[i] else np.inf
    k = 0
    stride = 1
    while k < ahead.size - 1:
        last = k
        k = min(k + stride, ahead.size - 1)
        fill_normal(noise, key, -k)
        advance(cloud, ahead[k] - ahead[last], inputs[last], law, noise)
        if longest_stride > 1:
            moves = _moves_left(open_paths[0], cloud[row], open_paths[1])
            stride = max(int(min(stride * moves * STRIDE_SHARE, longest_stride)), 1)
        running = _note_crossings(
            open_paths[0], cloud[row], open_paths[1], ahead[last], ahead[k], open_paths[2]
        )
        if paths.shape[0] > 0:
            _copy(cloud, paths[k])
        elif running == 0:
            break
        elif running <= 0.7 * cloud.shape[1]:
            _hand_in(open_paths, result)
            cloud = _unfinished(cloud, open_paths[2], running)
            noise = np.empty((noises, running))
            open_paths = _unfinished(open_paths, open_paths[2], running)
    _hand_in(open_paths, result)
    return result


@kernel
def _moves_left(before: Floats, now: Floats, limits: Floats) -> float:
    """How many more moves like its last would take the nearest path to its limit."""
    most = rank_of(1e-9)
    for i in range(now.size):
        most = max(most, rank_of(abs(now[i] - before[i]) / max(limits[i] - now[i], 1e-300)))
    return 1 / of_rank(most) if of_rank(most) < np.inf else 0.0


@kernel
def _hand_in(open_paths: Floats, result: Floats) -> None:
    for i in range(open_paths.shape[1]):
        result[int(open_paths[3, i])] = open_paths[2, i]


@kernel
def _unfinished(columns: Floats, passage: Floats, count: int) -> Floats:
    kept = np.empty((columns.shape[0], count))
    places = np.empty(passage.size, np.uint32)
    at = 0
    for i in range(passage.size):
        places[at], at = i, at + (passage[i] == np.inf)
    for row in range(columns.shape[0]):
        for i in range(count):
            kept[row, i] = columns[row, places[i]]
    return kept


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for row in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[row, i] = source[row, i]


@kernel
def _note_crossings(
    before: Floats, now: Floats, limits: Floats, start: float, end: float, passage: Floats
) -> int:
    running = 0
    for i in range(now.size):
        crossing = start + (end - start) * (limits[i] - before[i]) / (now[i] - before[i])
        passage[i] = crossing if (passage[i] == np.inf) & (now[i] >= limits[i]) else passage[i]
        running += passage[i] == np.inf
        before[i] = now[i]
    return running
