"""Sums in LANES running parts: a fixed order of addition that can still use vector instructions."""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import inlined, kernel, multiply_add

LANES = 64
LOWEST_RANK = np.int64(-0x7FFFFFFFFFFFFFFF)


@kernel
def sum_of(values: Floats) -> float:
    lanes = np.zeros(LANES)
    for start in range(0, values.size, LANES):
        block = values[start : start + LANES]
        for i in range(block.size):
            lanes[i] += block[i]
    return lanes.sum()


@kernel
def dot(a: Floats, b: Floats) -> float:
    lanes = np.zeros(LANES)
    for start in range(0, a.size, LANES):
        first = a[start : start + LANES]
        second = b[start : start + LANES]
        for i in range(first.size):
            lanes[i] = multiply_add(first[i], second[i], lanes[i])
    return lanes.sum()


@kernel
def mean_of(values: Floats) -> float:
    return sum_of(values) / values.size


@kernel
def extremes(values: Floats) -> tuple[float, float]:
    """The least and the greatest of values that hold no NaN."""
    low = -LOWEST_RANK
    high = LOWEST_RANK
    for i in range(values.size):
        low = min(low, rank_of(values[i]))
        high = max(high, rank_of(values[i]))
    return of_rank(low), of_rank(high)


@inlined
def rank_of(value: float) -> np.int64:
    """A float's bits as an integer of the same order. Only an integer maximum is vectorised."""
    bits = np.float64(value).view(np.int64)
    return bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)


@inlined
def of_rank(rank: np.int64) -> float:
    return np.int64(rank ^ ((rank >> 63) & 0x7FFFFFFFFFFFFFFF)).view(np.float64)
