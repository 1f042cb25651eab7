"""Sums in LANES running parts: a fixed order of addition that can still use vector instructions."""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel, multiply_add

LANES = 64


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
        first, second = a[start : start + LANES], b[start : start + LANES]
        for i in range(first.size):
            lanes[i] = multiply_add(first[i], second[i], lanes[i])
    return lanes.sum()


@kernel
def mean_of(values: Floats) -> float:
    return sum_of(values) / values.size


@kernel
def extremes(values: Floats) -> tuple[float, float]:
    """The least and the greatest of values that hold no NaN."""
    low, high = np.full(LANES, np.inf), np.full(LANES, -np.inf)
    for start in range(0, values.size, LANES):
        block = values[start : start + LANES]
        for i in range(block.size):
            low[i] = block[i] if block[i] < low[i] else low[i]
            high[i] = block[i] if block[i] > high[i] else high[i]
    for i in range(1, LANES):
        low[0], high[0] = min(low[0], low[i]), max(high[0], high[i])
    return low[0], high[0]
