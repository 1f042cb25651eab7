"""First passage: run the cloud on, with no readings, until each particle fails."""

from functools import cache
from typing import Any

import numpy as np
from numba import types

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel, typed_kernel
from wearcast.models.filtering.loop import ADVANCE, Advance
from wearcast.models.filtering.random import fill_normal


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
    paths: Floats,
) -> Floats:
    """When each particle's `row` first reaches its limit; inf if not by `ahead[-1]`.

    `ahead` rises from 0, and `inputs[k]` holds over step k. Spoils the cloud. If `paths` has any rows, it
    gets the cloud at every later time, shape (times, rows, particles).
    """
    n = cloud.shape[1]
    # Per unfinished path: its level a step ago, its limit, when it crossed, and its place in the result.
    open_paths, result, noise = np.empty((4, n)), np.empty(n), np.empty((noises, n))
    for i in range(n):
        open_paths[0, i], open_paths[1, i], open_paths[3, i] = cloud[row, i], limits[i], i
        open_paths[2, i] = 0.0 if cloud[row, i] >= limits[i] else np.inf
    for k in range(1, ahead.size):
        fill_normal(noise, key, -k)
        advance(cloud, ahead[k] - ahead[k - 1], inputs[k - 1], law, noise)
        running = _note_crossings(
            open_paths[0], cloud[row], open_paths[1], ahead[k - 1], ahead[k], open_paths[2]
        )
        if paths.shape[0] > 0:
            _copy(cloud, paths[k])
        elif running == 0:
            break
        elif running <= 0.7 * cloud.shape[1]:
            _hand_in(open_paths, result)
            cloud, noise = _unfinished(cloud, open_paths[2], running), np.empty((noises, running))
            open_paths = _unfinished(open_paths, open_paths[2], running)
    _hand_in(open_paths, result)
    return result


@kernel
def _hand_in(open_paths: Floats, result: Floats) -> None:
    for i in range(open_paths.shape[1]):
        result[int(open_paths[3, i])] = open_paths[2, i]


@kernel
def _unfinished(columns: Floats, passage: Floats, count: int) -> Floats:
    kept, at = np.empty((columns.shape[0], count)), 0
    for i in range(passage.size):
        if passage[i] == np.inf:
            for row in range(columns.shape[0]):
                kept[row, at] = columns[row, i]
            at += 1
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


@cache
def compiled_ahead() -> Any:
    vector, matrix, block, whole = (
        types.float64[::1],
        types.float64[:, ::1],
        types.float64[:, :, ::1],
        types.int64,
    )
    return typed_kernel(
        vector(ADVANCE, vector, matrix, whole, vector, vector, matrix, whole, whole, block), run_ahead
    )
