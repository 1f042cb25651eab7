"""Archard's law with ageing lubricant: dx/dt = K(t)·m·F·ω, K(t) = K(0)·exp(g·t) (Deng et al. 2020, eq. 28).

The cloud's rows are wear, the log of the present rate at the usual duty (that is, of K·m·F·ω), and g.
Load F and speed ω enter as shares of their usual values. Without them this is plain exponential wear.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wearcast.models.arrays import Floats
from wearcast.models.filtering.fastmath import exp, kernel
from wearcast.models.filtering.parts import Law
from wearcast.models.storable import storable

WORN_THROUGH = 50.0  # far past failure, yet safe in sums
HIGHEST_LOG_RATE = 30.0


@kernel
def _advance(cloud: Floats, dt: float, inputs: Floats, constants: Floats, noise: Floats) -> None:
    work = dt
    for k in range(inputs.size):
        work *= abs(inputs[k]) / constants[2 + k]
    # An idle screw does not wear, but its lubricant still ages.
    wear_noise, rate_noise = constants[0] * np.sqrt(work), constants[1] * np.sqrt(dt)
    wear, log_rate, growth, kicks, turns = cloud[0], cloud[1], cloud[2], noise[0], noise[1]
    for i in range(wear.size):
        ageing = growth[i] * dt + rate_noise * turns[i]
        ageing = 1e-7 if abs(ageing) < 1e-7 else min(ageing, HIGHEST_LOG_RATE)
        mean_rate = exp(log_rate[i]) * (exp(ageing) - 1) / ageing  # exact while K grows exponentially
        wear[i] = min(wear[i] + mean_rate * work + wear_noise * kicks[i], WORN_THROUGH)
        log_rate[i] = min(log_rate[i] + ageing, HIGHEST_LOG_RATE)


@storable("archard-law")
@dataclass(frozen=True)
class ArchardLaw(Law):
    mean: Floats  # of (wear, log rate, g) in a new asset
    covariance: Floats
    wear_noise: float  # per √time at the usual duty
    rate_noise: float
    duty: Mapping[str, float]  # the load and speed columns, each with its usual value
    rate_per_coefficient: float = np.nan  # m·F·ω at the usual duty, where the screw's geometry is known

    noises = 2
    longest_step = 0.1
    kernel = staticmethod(_advance)

    def start(self, rng: np.random.Generator, particles: int) -> Floats:
        return rng.multivariate_normal(self.mean, self.covariance, particles, method="cholesky").T

    def constants(self) -> Floats:
        return np.array([self.wear_noise, self.rate_noise, *self.duty.values()])

    def usual_inputs(self) -> dict[str, float]:
        return dict(self.duty)

    def wear_coefficient(self, log_rate: Floats) -> Floats:
        """Archard's dimensionless K; NaN without the screw's geometry."""
        return np.exp(log_rate) / self.rate_per_coefficient
