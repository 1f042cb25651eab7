"""Sums that may use vector instructions. The order of their terms depends on the length alone."""

from numba import njit

from wearcast.models.core.arrays import Floats


@njit(nogil=True, cache=True, fastmath={"reassoc"})
def mean_of(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)


@njit(nogil=True, cache=True, fastmath={"reassoc"})
def sum_of_squares(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i] * values[i]
    return total
