"""The growth model on which Li et al. 2017 compare their filter with the plain one (eqs. 17 and 18)."""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.diagnosis.awpf import Sensor, Variant, assimilate

SENSOR = Sensor(linear=0.0, square=0.05, variance=0.01)
STATE_VARIANCE = 0.1
START_VARIANCE = 2.0


def simulate_growth(steps: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The true states and their measurements."""
    state = rng.normal(0, np.sqrt(START_VARIANCE), 1)
    states = np.empty(steps)
    for step in range(steps):
        state = _advance(state, step, rng)
        states[step] = state[0]
    return states, SENSOR.square * states**2 + rng.normal(0, np.sqrt(SENSOR.variance), steps)


def filter_growth(
    measured: Floats, variant: Variant, rng: np.random.Generator, particles: int = 1000
) -> tuple[Floats, Floats]:
    """The estimate and the effective sample size (before resampling) at each step."""
    states = rng.normal(0, np.sqrt(START_VARIANCE), (1, particles))
    weights = np.full(particles, 1 / particles)
    key = int(rng.integers(2**62))
    estimate, effective = np.empty((2, len(measured)))
    for step, value in enumerate(measured):
        states = _advance(states, step, rng)
        estimate[step], effective[step] = assimilate(states, 0, weights, value, SENSOR, variant, key, step)
    return estimate, effective


def _advance(x: Floats, step: int, rng: np.random.Generator) -> Floats:
    drift = 0.5 * x + 25 * x / (1 + x**2) + 8 * np.cos(1.2 * step)
    return drift + rng.normal(0, np.sqrt(STATE_VARIANCE), x.shape)
