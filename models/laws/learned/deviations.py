"""How lives stray from the fleet's curve, by maximum likelihood.

Seen on its own life scale, a life's deviation from the curve is nearly Gaussian: two offsets, an
autocorrelated error, white noise, and the curve's slope times the progress gained or lost against a steady
pace. That last part is pinned to zero at both ends, since the life's length is known.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.storable import storable

WANDER_MEMORIES = (0.03, 0.1, 0.4)  # of a life
# Log-normal priors, which matter where lives are few: start, end, error, memory, jitter, wander
_PRIOR_MEAN = np.log([0.05, 0.1, 0.02, 0.08, 0.03, 0.2])
_PRIOR_SD = np.array([1.5, 1.0, 1.5, 0.7, 1.0, 0.7])
_BOUNDS = np.log([(1e-3, 1), (1e-3, 1), (1e-3, 1), (0.01, 0.5), (1e-3, 0.3), (0.01, 1)])
# From the logs of the six to minus the log posterior and its gradient
Cost = Callable[[Floats], tuple[float, Floats]]


@storable("deviations")
@dataclass(frozen=True)
class Deviations:
    start: float  # sd of the offset when new
    end: float  # and at failure
    error: float  # sd of the autocorrelated error
    memory: float  # how long it lasts, as a share of the life
    jitter: float  # sd of progress per √life
    wander: float  # sd of the log rate about the asset's own
    white: float  # sd of a reading
    wander_memory: float

    def life_variance(self) -> float:
        """Of log life, at a given rate."""
        return self.jitter**2 + self.wander**2 * float(
            _integrated_wander(np.ones(1), self.wander_memory)[0, 0]
        )


@dataclass(frozen=True)
class Sample:
    """One life's deviations, averaged in bins."""

    stage: Floats
    level: Floats  # of the curve
    slope: Floats
    deviation: Floats
    counts: Floats  # readings in each bin


def fit_deviations(samples: Sequence[Sample], white: float, has_end_offset: bool) -> Deviations:
    from scipy.optimize import minimize

    moves = any(sample.slope.any() for sample in samples)
    fits = []
    logs = _PRIOR_MEAN
    for memory in WANDER_MEMORIES if moves else (1.0,):
        cost = _cost_of(samples, white, has_end_offset, memory)
        found = minimize(cost, logs, jac=True, method="L-BFGS-B", bounds=_BOUNDS, options={"ftol": 1e-5})
        logs = found.x
        fits.append((found.fun, memory, *np.exp(logs.round(3)).tolist()))
    _, wander_memory, start, end, error, memory, jitter, wander = min(fits)
    return Deviations(start, end * has_end_offset, error, memory, jitter, wander, white, wander_memory)


def _cost_of(samples: Sequence[Sample], white: float, has_end_offset: bool, wander_memory: float) -> Cost:
    size = max(len(sample.stage) for sample in samples)
    shapes = np.zeros((5, len(samples), size, size))
    apart = np.full(shapes.shape[1:], np.inf)
    fixed = np.zeros(shapes.shape[1:])
    deviations = np.zeros(shapes.shape[1:3])
    for k, sample in enumerate(samples):
        n = len(sample.stage)
        shapes[:4, k, :n, :n] = _shapes(sample, has_end_offset, wander_memory)
        shapes[4, k, :n, :n] = 1
        apart[k, :n, :n] = np.abs(sample.stage[:, None] - sample.stage)
        fixed[k] = np.diag(np.append(white**2 / sample.counts, np.ones(size - n)))
        deviations[k, :n] = sample.deviation
    apart = np.minimum(apart, 100.0)

    def cost(logs: Floats) -> tuple[float, Floats]:
        start, end, error, memory, jitter, wander = np.exp(logs)
        fading = error**2 * shapes[4] * np.exp(-apart / memory)
        parts = [
            start**2 * shapes[0],
            end**2 * shapes[1],
            fading,
            jitter**2 * shapes[2],
            wander**2 * shapes[3],
        ]
        covariance = fixed + sum(parts)
        inverse = np.linalg.inv(covariance)
        scaled = np.einsum("kij,kj->ki", inverse, deviations)
        halves = np.array([*parts[:3], fading * apart / (2 * memory), *parts[3:]])  # of each derivative
        gradient = halves.reshape(6, -1) @ (inverse - scaled[:, :, None] * scaled[:, None, :]).ravel()
        prior = (logs - _PRIOR_MEAN) / _PRIOR_SD
        value = np.linalg.slogdet(covariance)[1].sum() + np.vdot(scaled, deviations) + prior @ prior
        return 0.5 * value, gradient + prior / _PRIOR_SD

    return cost


def _shapes(sample: Sample, has_end_offset: bool, wander_memory: float) -> list[Floats]:
    """Covariance per unit variance of the start offset, end offset, jitter and wander."""
    stage = np.append(sample.stage, 1.0)
    slopes = np.outer(sample.slope, sample.slope)
    steady = np.column_stack([np.eye(len(sample.stage)), -sample.stage])  # progress less a steady pace
    return [
        np.outer(1 - sample.level, 1 - sample.level),
        np.outer(sample.level, sample.level) * has_end_offset,
        slopes * (steady @ np.minimum.outer(stage, stage) @ steady.T),
        slopes * (steady @ _integrated_wander(stage, wander_memory) @ steady.T),
    ]


def _integrated_wander(stage: Floats, memory: float) -> Floats:
    """Covariance of the integral of a stationary Ornstein-Uhlenbeck process of unit variance."""
    s = stage / memory
    apart = np.abs(s[:, None] - s)
    return memory**2 * (2 * np.minimum.outer(s, s) - 1 + np.exp(-s)[:, None] + np.exp(-s) - np.exp(-apart))
