"""The small moves of the filter. A cloud is an array (rows, particles) whose row 0 is the wear."""

import math

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.kernels import exp, kernel, multiply_add
from wearcast.models.core.sums import LANES, LOWEST_RANK, dot, extremes, mean_of, of_rank, rank_of, sum_of
from wearcast.models.filtering.random import fill_normal

IMPOSSIBLE = -1e300
GRID_BITS = 15  # rounding may widen the range by a step, for which the sixteenth leaves room
# The same number of bits
_LEAST_LOG_WEIGHT = -60.0
_LOG_WEIGHT_STEP = 2.0**-10
# Their multiples spread evenly between 0 and 1
_GOLDEN = 0.6180339887498949
_SILVER = 0.41421356237309515


@kernel
def best_of(log_values: Floats) -> float:
    """The largest value, after making NaN and -inf merely impossible."""
    highest = LOWEST_RANK
    for i in range(log_values.size):
        log_values[i] = log_values[i] if log_values[i] > IMPOSSIBLE else IMPOSSIBLE
        highest = max(highest, rank_of(log_values[i]))
    return of_rank(highest)


@kernel
def weigh_in(
    log_weights: Floats, log_likelihood: Floats, power: float, weights: Floats
) -> tuple[float, float]:
    """Set `weights` in proportion to weight × likelihood^power. Returns their log total, and ESS / n."""
    highest = LOWEST_RANK
    for i in range(weights.size):
        weights[i] = log_weights[i] + power * log_likelihood[i]
        highest = max(highest, rank_of(weights[i]))
    top = of_rank(highest)
    for i in range(weights.size):
        weights[i] = exp(max(weights[i] - top, -300.0))
    total = sum_of(weights)
    squares = dot(weights, weights)
    share = 1 / total
    for i in range(weights.size):
        weights[i] *= share
    return top + np.log(total), total * total / (squares * weights.size)


@kernel
def absorb(log_weights: Floats, log_likelihood: Floats, power: float, log_total: float) -> None:
    for i in range(log_weights.size):
        log_weights[i] += power * log_likelihood[i] - log_total


@kernel
def record(cloud: Floats, weights: Floats, out: Floats) -> None:
    """Write the weighted mean and standard deviation of the leading rows to `out`, shape (rows, 2)."""
    sums = np.empty((2, LANES))
    firsts = sums[0]
    seconds = sums[1]
    for row in range(out.shape[0]):
        centre = cloud[row, 0]
        sums[:] = 0.0
        for start in range(0, weights.size, LANES):
            values = cloud[row, start : start + LANES]
            shares = weights[start : start + LANES]
            for i in range(values.size):
                weighted = shares[i] * (values[i] - centre)
                firsts[i] += weighted
                seconds[i] = multiply_add(weighted, values[i] - centre, seconds[i])
        mean = firsts.sum()
        square = seconds.sum()
        out[row, 0], out[row, 1] = centre + mean, np.sqrt(max(square - mean * mean, 0.0))


@kernel
def keep(cloud: Floats, survivors: Ints, log_weights: Floats, weights: Floats) -> None:
    for row in range(cloud.shape[0]):
        values = cloud[row]
        for i in range(values.size):
            weights[i] = values[np.uint64(survivors[i])]
        for i in range(values.size):
            values[i] = weights[i]
    log_weights[:] = -np.log(weights.size)
    weights[:] = 1 / weights.size


@kernel
def smooth(cloud: Floats, rows: int, ess: float, key: int, draw: int) -> None:
    """Part the copies that resampling made, keeping the mean and covariance (Liu and West's kernel).

    A weighted sample understates its spread, which over hundreds of resamplings adds up to a collapse.
    So the spread is raised by what a sample of this effective size loses.
    """
    n = cloud.shape[1]
    width = (4 / (n * (rows + 2))) ** (1 / (rows + 4))
    shrink = np.sqrt(1 - width * width + min(2 / (ess * n), 0.05))
    means = np.empty(rows)
    root = np.zeros((rows, rows))
    noise = np.empty((rows, n))
    for j in range(rows):
        values = cloud[j]
        mean = mean_of(cloud[j])
        means[j] = mean
        for i in range(n):
            values[i] -= mean
        for k in range(j + 1):  # Cholesky, tolerant of a row that does not vary
            rest = dot(cloud[j], cloud[k]) / n
            for m in range(k):
                rest -= root[j, m] * root[k, m]
            if k == j:
                root[j, j] = np.sqrt(max(rest, 0.0))
            elif root[k, k] > 1e-12 * abs(means[k]) + 1e-150:
                root[j, k] = rest / root[k, k]
    fill_normal(noise, key, draw)
    for j in range(rows):
        values = cloud[j]
        mean = means[j]
        for i in range(n):
            values[i] = mean + shrink * values[i]
        for k in range(j + 1):
            scale = width * root[j, k]
            draws = noise[k]
            for i in range(n):
                values[i] += scale * draws[i]


@kernel
def coarsen(cloud: Floats, log_weights: Floats, draw: int, dither: Floats) -> None:
    """Round each row to a grid of 16 bits over its own range, so that it can be stored exactly in as many.

    The rounding is dithered, and so unbiased: a drift far below one step of the grid still adds up.
    """
    for i in range(dither.size):
        phase = i * _GOLDEN + draw * _SILVER
        dither[i] = phase - np.floor(phase)
    for row in range(cloud.shape[0]):
        low, high = extremes(cloud[row])
        if 1e-200 < high - low < 1e200:
            _round_to(cloud[row], math.ldexp(1.0, math.frexp(high - low)[1] - GRID_BITS), dither)
    for i in range(log_weights.size):
        log_weights[i] = max(log_weights[i], _LEAST_LOG_WEIGHT)
    _round_to(log_weights, _LOG_WEIGHT_STEP, dither)


@kernel
def _round_to(values: Floats, step: float, dither: Floats) -> None:
    steps = 1 / step
    for i in range(values.size):
        values[i] = np.floor(values[i] * steps + dither[i]) * step


@kernel
def is_blank(reading: Floats) -> bool:
    known = 0
    for value in reading:
        known += not np.isnan(value)
    return known == 0
