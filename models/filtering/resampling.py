"""Unbiased resampling: particle i is drawn n * weights[i] times on average."""

import numpy as np

from wearcast.models.arrays import Floats, Ints
from wearcast.models.filtering.fastmath import kernel
from wearcast.models.filtering.random import fill_uniform

SYSTEMATIC, STRATIFIED, RESIDUAL, MULTINOMIAL = range(4)  # the order of options.core.RESAMPLERS


@kernel
def resample(weights: Floats, scheme: int, key: int, draw: int) -> Ints:
    """Indices of the survivors. The weights sum to 1."""
    n = weights.size
    if scheme == SYSTEMATIC:
        return _systematic(weights, key, draw)
    if scheme == STRATIFIED:
        offsets = np.empty(n)
        fill_uniform(offsets, key, draw)
        return _owners(weights, (np.arange(n) + offsets) / n)
    if scheme == MULTINOMIAL:
        return _owners(weights, _sorted_uniforms(n, key, draw))
    certain = np.floor(n * weights)
    kept = np.repeat(np.arange(n), certain.astype(np.int64))[:n]
    missing = n - kept.size
    rest = _owners((n * weights - certain) / max(missing, 1), _sorted_uniforms(missing, key, draw))
    return np.concatenate((kept, rest))


@kernel
def _systematic(weights: Floats, key: int, draw: int) -> Ints:
    """Counts how many particles end before each point, which needs no unpredictable branch."""
    n = weights.size
    offset = np.empty(1)
    fill_uniform(offset, key, draw)
    ended = np.zeros(n + 1, np.int64)
    reach = offset[0]
    for i in range(n - 1):
        reach += n * weights[i]
        ended[min(max(int(reach), 0), n)] += 1
    return np.cumsum(ended[:n])


@kernel
def _sorted_uniforms(n: int, key: int, draw: int) -> Floats:
    gaps = np.empty(n + 1)
    fill_uniform(gaps, key, draw)
    points = np.cumsum(-np.log(gaps))
    return points[:n] / points[n]


@kernel
def _owners(weights: Floats, points: Floats) -> Ints:
    """The particle whose share of [0, 1] holds each of the sorted points."""
    owners = np.empty(points.size, np.int64)
    i, reach = 0, weights[0]
    for k in range(points.size):
        while reach < points[k] and i < weights.size - 1:
            i += 1
            reach += weights[i]
        owners[k] = i
    return owners
