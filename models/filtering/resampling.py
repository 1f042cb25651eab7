"""Unbiased resampling: particle i is drawn n * weights[i] times on average."""

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.kernels import kernel
from wearcast.models.filtering.random import fill_uniform

SYSTEMATIC, STRATIFIED, RESIDUAL, MULTINOMIAL = range(4)  # the order of options.core.RESAMPLERS


@kernel
def resample(weights: Floats, scheme: int, key: int, draw: int) -> Ints:
    """Indices of the survivors. The weights sum to 1."""
    n = weights.size
    survivors = np.empty(n, np.int64)
    points = np.empty(n)
    if scheme == SYSTEMATIC:
        fill_uniform(points[:1], key, draw)
        _systematic(weights, points[0], survivors)
    elif scheme == STRATIFIED:
        fill_uniform(points, key, draw)
        for i in range(n):
            points[i] = (i + points[i]) / n
        _owners(weights, points, survivors)
    elif scheme == MULTINOMIAL:
        _owners(weights, _sorted_uniforms(n, 1.0, key, draw), survivors)
    else:
        kept = 0
        for i in range(n):
            certain = min(int(n * weights[i]), n - kept)
            survivors[kept : kept + certain] = i
            points[i], kept = n * weights[i] - certain, kept + certain
        _owners(points, _sorted_uniforms(n - kept, float(n - kept), key, draw), survivors[kept:])
    return survivors


@kernel
def _systematic(weights: Floats, offset: float, survivors: Ints) -> None:
    """Counts how many particles end before each point, which needs no unpredictable branch."""
    n = weights.size
    ended = np.zeros(n + 1, np.int64)
    reach = offset
    owner = 0
    for i in range(n - 1):
        reach += n * weights[i]
        ended[min(max(int(reach), 0), n)] += 1
    for k in range(n):
        owner += ended[k]
        survivors[k] = owner


@kernel
def _sorted_uniforms(n: int, top: float, key: int, draw: int) -> Floats:
    """Between 0 and `top`, as the running sum of exponential gaps."""
    points = np.empty(n + 1)
    total = 0.0
    fill_uniform(points, key, draw)
    for i in range(n + 1):
        total -= np.log(points[i])
        points[i] = total
    for i in range(n):
        points[i] *= top / total
    return points[:n]


@kernel
def _owners(weights: Floats, points: Floats, owners: Ints) -> None:
    """The particle whose stretch of the summed weights holds each of the sorted points."""
    i = 0
    reach = weights[0]
    for k in range(points.size):
        while reach < points[k] and i < weights.size - 1:
            i += 1
            reach += weights[i]
        owners[k] = i
