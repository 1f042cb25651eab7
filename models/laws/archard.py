"""Archard's law with ageing lubricant: dx/dt = K(t)·m·F·ω, K(t) = K(0)·exp(g·t) (Deng et al. 2020, eq. 28).

Load F and speed ω enter as shares of their usual values; without them this is plain exponential wear.
Each step integrates the exponential exactly. The cloud's rows:

    wear
    log rate   of K·m·F·ω now, at the usual duty
    g
    run-in     extra early wear that is still to come
    spell      a passing departure of the log rate from its trend (Ornstein-Uhlenbeck)

The paper has neither of the last two. Without them a fast start or a lull reads as a K that falls for ever.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import exp, kernel, packed
from wearcast.models.core.storable import storable
from wearcast.models.filtering.parts import Law

WORN_THROUGH = 50.0  # far past failure, yet safe in sums
HIGHEST_LOG_RATE = 30.0
TREND_NOISE = 0.15  # of the log rate, per √time: no real K is exactly exponential
SPELL = 0.2  # how long a good or bad spell lasts, in typical lives
RUN_IN = 0.08  # the work over which run-in fades, in typical lives
_WEAR_NOISE, _SPELL_SD, _SLOWEST, _DUTY = range(4)  # positions in the constants


@kernel
def _advance(cloud: Floats, dt: float, inputs: Floats, constants: Floats, noise: Floats) -> None:
    work = dt  # an idle screw does not wear, but its lubricant still ages
    for k in range(inputs.size):
        work *= abs(inputs[k]) / constants[_DUTY + k]
    bedded = -np.expm1(-work / RUN_IN)
    kept = np.exp(-dt / SPELL)
    wear_noise = constants[_WEAR_NOISE] * np.sqrt(work)
    spell_noise = constants[_SPELL_SD] * np.sqrt(1 - kept**2)
    wear = cloud[0]
    log_rate = cloud[1]
    growth = cloud[2]
    run_in = cloud[3]
    spell = cloud[4]
    kicks = noise[0]
    turns = noise[1]
    trend_noise = TREND_NOISE * np.sqrt(dt)
    # Centred spells leave the mean rate as it is
    centre = constants[_SPELL_SD] ** 2 / 2
    slowest = constants[_SLOWEST]
    for i in range(wear.size):
        ageing = max(growth[i] * dt, min(slowest - log_rate[i], 0.0)) + trend_noise * turns[i]
        swing = (kept - 1) * spell[i] + spell_noise * turns[i]
        change = 1e-7 if abs(ageing + swing) < 1e-7 else min(ageing + swing, HIGHEST_LOG_RATE)
        mean_rate = exp(log_rate[i] + spell[i] - centre) * (exp(change) - 1) / change
        wear[i] = min(wear[i] + mean_rate * work + bedded * run_in[i] + wear_noise * kicks[i], WORN_THROUGH)
        log_rate[i] = min(log_rate[i] + ageing, HIGHEST_LOG_RATE)
        run_in[i] *= 1 - bedded
        spell[i] += swing


@storable("archard-law")
@dataclass(frozen=True)
class ArchardLaw(Law):
    mean: Floats  # of (wear, log rate, g, run-in) in a new asset
    covariance: Floats
    wear_noise: float  # per √time at the usual duty
    spell_sd: float  # of the log rate about its trend
    slowest: float  # the log rate at which a falling K levels off
    duty: Mapping[str, float]  # the load and speed columns, each with its usual value
    rate_per_coefficient: float = np.nan  # m·F·ω at the usual duty, where the screw's geometry is known

    noises = 2
    longest_step = 0.1
    kernel = staticmethod(_advance)

    def start(self, rng: np.random.Generator, particles: int) -> Floats:
        drawn = rng.multivariate_normal(self.mean, self.covariance, particles, method="cholesky")
        return np.vstack([drawn.T, rng.normal(0, self.spell_sd, particles)])

    def constants(self) -> Floats:
        return packed(
            {_WEAR_NOISE: self.wear_noise, _SPELL_SD: self.spell_sd, _SLOWEST: self.slowest},
            list(self.duty.values()),
        )

    def usual_inputs(self) -> dict[str, float]:
        return dict(self.duty)

    def wear_coefficient(self, log_rate: Floats) -> Floats:
        """Archard's dimensionless K; NaN without the screw's geometry."""
        return np.exp(log_rate) / self.rate_per_coefficient
