"""The Kalman filter and the Rauch-Tung-Striebel smoother of

    x(t+1) = A x(t) + w,  w ~ N(0, Q)
    y(t)   = C x(t) + e,  e ~ N(0, R)

Outputs are evenly spaced, and NaN is a missing one. Results hold one `Matrix` per row.
"""

from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.kalman.algebra import (
    Matrix,
    inverse,
    load,
    minus,
    outer,
    plus,
    sandwich,
    scaled,
    store,
    times,
)


class LinearModel(NamedTuple):
    transition: Matrix  # A
    process_noise: Matrix  # Q
    output: Matrix  # C, a row
    output_noise: float  # R
    first_mean: Matrix  # a column: the state at the first output
    first_covariance: Matrix


@kernel
def kalman_filter(model: LinearModel, outputs: Floats) -> tuple[Floats, Floats, float]:
    """Each state's mean and covariance given the outputs so far, and the outputs' log-likelihood."""
    means = np.empty((len(outputs), 4))
    covariances = np.empty((len(outputs), 4))
    mean = model.first_mean
    covariance = model.first_covariance
    log_likelihood = 0.0
    for t, y in enumerate(outputs):
        if not np.isnan(y):
            surprise = y - times(model.output, mean)[0]
            shared = outer(covariance, model.output)
            variance = times(model.output, shared)[0] + model.output_noise
            mean = plus(mean, scaled(shared, surprise / variance))
            covariance = minus(covariance, scaled(outer(shared, shared), 1.0 / variance))
            log_likelihood -= 0.5 * (np.log(2 * np.pi * variance) + surprise**2 / variance)
        store(means, t, mean)
        store(covariances, t, covariance)
        mean = times(model.transition, mean)
        covariance = plus(sandwich(model.transition, covariance), model.process_noise)
    return means, covariances, log_likelihood


@kernel
def smooth(model: LinearModel, filtered: Floats, uncertainty: Floats) -> tuple[Floats, Floats, Floats]:
    """From the filter's results: means, covariances and Cov(x(t), x(t-1)), each given all the outputs."""
    means = filtered.copy()
    covariances = uncertainty.copy()
    lagged = np.zeros_like(uncertainty)
    for t in range(len(means) - 2, -1, -1):
        mean = load(means, t)
        covariance = load(covariances, t)
        later = load(covariances, t + 1)
        predicted = plus(sandwich(model.transition, covariance), model.process_noise)
        gain = times(outer(covariance, model.transition), inverse(predicted))
        correction = minus(load(means, t + 1), times(model.transition, mean))
        store(means, t, plus(mean, times(gain, correction)))
        store(covariances, t, plus(covariance, sandwich(gain, minus(later, predicted))))
        store(lagged, t + 1, outer(later, gain))
    return means, covariances, lagged
