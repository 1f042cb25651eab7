"""The particle filter of Li et al. 2017, which splits its heavy particles and moves its light ones (AWPF).

With splitting and moving switched off it is the plain bootstrap filter. With them on, the particles no longer
sample the posterior: a moved particle fits the measurement whatever the state equation says of it.
"""

from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import exp, kernel
from wearcast.models.diagnosis.tvar import BLOCK, Tvar
from wearcast.models.filtering.random import fill_normal
from wearcast.models.filtering.resampling import MULTINOMIAL, resample

VIBRATION_PARTICLES = 100
HEAVY = 2.0  # times the mean weight: the paper's R
RESAMPLE_BELOW = 0.5  # effective share of the particles
HIDDEN_UNITS = 8
EPOCHS = 5
LEARNING_RATE = 0.5


class Variant(NamedTuple):
    split: bool
    moved_share: float  # the paper's q over N
    reweigh: bool  # whether a moved particle is weighed again at its new place


PLAIN = Variant(split=False, moved_share=0.0, reweigh=False)
AWPF = Variant(split=True, moved_share=0.1, reweigh=True)


class Sensor(NamedTuple):
    """z = linear·x + square·x² + noise, which covers both of the paper's models."""

    linear: float
    square: float
    variance: float


def filter_vibration(
    signal: Floats,
    model: Tvar,
    noise: float,
    variant: Variant,
    rng: np.random.Generator,
    particles: int = VIBRATION_PARTICLES,
) -> Floats:
    """The filtered signal, under the autoregression `model` and measurement noise of variance `noise`."""
    pasts = rng.normal(0, signal.std(), (len(model.weights), particles))
    weights = np.full(particles, 1 / particles)
    sensor = Sensor(1.0, 0.0, noise)
    key = int(rng.integers(2**62))
    estimate = np.empty(len(signal))
    for start in range(0, len(signal), BLOCK):
        stop = min(start + BLOCK, len(signal))
        coefficients = model.coefficients(start, stop)
        estimate[start:stop] = _filter_block(
            signal[start:stop],
            start,
            coefficients,
            np.sqrt(model.variance),
            pasts,
            weights,
            sensor,
            variant,
            key,
        )
    return estimate


@kernel
def _filter_block(
    signal: Floats,
    start: int,
    coefficients: Floats,
    spread: float,
    pasts: Floats,
    weights: Floats,
    sensor: Sensor,
    variant: Variant,
    key: int,
) -> Floats:
    """`pasts` is a ring: the state of time t sits in row t modulo the model's order."""
    order, count = pasts.shape
    estimate = np.empty(len(signal))
    states = np.empty(count)
    for step in range(len(signal)):
        time = start + step
        fill_normal(states, key, 2 * time)
        states *= spread
        for lag in range(order):
            past = pasts[(time - 1 - lag) % order]
            coefficient = coefficients[step, lag]
            for i in range(count):
                states[i] += coefficient * past[i]
        row = time % order
        pasts[row] = states
        estimate[step] = assimilate(pasts, row, weights, signal[step], sensor, variant, key, 2 * time + 1)[0]
    return estimate


@kernel
def assimilate(
    pasts: Floats,
    row: int,
    weights: Floats,
    measured: float,
    sensor: Sensor,
    variant: Variant,
    key: int,
    draw: int,
) -> tuple[float, float]:
    """Take in one measurement, in place. Returns the state's estimate and the effective sample size.

    Each column of `pasts` is a particle, and `row` holds the present state.
    """
    states = pasts[row]
    before = weights.copy()
    _weigh(weights, before, states, measured, sensor)
    if variant.split:
        split_heavy(pasts, weights, before)
    moved = int(variant.moved_share * weights.size)
    if moved:
        light = np.argsort(weights)[:moved]
        states[light] = move_light(states[light], weights[light], measured, sensor)
        if variant.reweigh:
            _weigh(weights, before, states, measured, sensor)
    estimate = np.sum(weights * states)
    effective = 1 / np.sum(weights * weights)
    if effective < RESAMPLE_BELOW * weights.size:
        survivors = resample(weights, MULTINOMIAL, key, draw)
        for past in pasts:
            old = past.copy()
            for i in range(weights.size):
                past[i] = old[survivors[i]]
        weights[:] = 1 / weights.size
    return estimate, effective


@kernel
def split_heavy(pasts: Floats, weights: Floats, before: Floats) -> None:
    """Halve each heavy particle into two, the second taking the place of one of the lightest."""
    ranked = np.argsort(weights)
    heavy = int(np.sum(weights > HEAVY / weights.size))  # fewer than half, so the two ends never meet
    for k in range(heavy):
        parent = ranked[-1 - k]
        child = ranked[k]
        for past in pasts:
            past[child] = past[parent]
        weights[child] = weights[parent] = weights[parent] / 2
        before[child] = before[parent] = before[parent] / 2
    weights /= weights.sum()


@kernel
def move_light(states: Floats, weights: Floats, measured: float, sensor: Sensor) -> Floats:
    """Shift q states by a q-8-q network, trained on the spot to make their readings match the measurement.

    In the paper the states are its inputs, their weights its first weights, the measurement its teacher.
    """
    count = states.size
    scale = np.sqrt(np.mean(states * states) + sensor.variance)
    inputs = states / scale
    into_hidden = np.outer(np.ones(HIDDEN_UNITS), weights)
    bias = np.linspace(-1, 1, HIDDEN_UNITS)  # makes the hidden units differ
    into_output = np.zeros((HIDDEN_UNITS, count))  # so that training starts from no shift
    hidden = np.empty(HIDDEN_UNITS)
    errors = np.empty(count)
    moved = states.copy()
    for epoch in range(EPOCHS + 1):
        moved[:] = states
        for j in range(HIDDEN_UNITS):
            activation = bias[j]
            for i in range(count):
                activation += into_hidden[j, i] * inputs[i]
            hidden[j] = 1 - 2 / (exp(2 * activation) + 1)  # tanh
            for i in range(count):
                moved[i] += scale * into_output[j, i] * hidden[j]
        if epoch < EPOCHS:
            for i in range(count):
                errors[i] = _descent(moved[i], measured, sensor) / scale
            _backpropagate(errors, inputs, hidden, into_hidden, into_output)
    return moved


@kernel
def _descent(state: float, measured: float, sensor: Sensor) -> float:
    """Minus the gradient of half the squared residual, over its curvature: one rate then suits any units."""
    residual = measured - (sensor.linear + sensor.square * state) * state
    slope = sensor.linear + 2 * sensor.square * state
    return residual * slope / (slope * slope + abs(2 * sensor.square * residual) + 1e-300)


@kernel
def _backpropagate(
    errors: Floats, inputs: Floats, hidden: Floats, into_hidden: Floats, into_output: Floats
) -> None:
    count = errors.size
    output_rate = LEARNING_RATE / np.sum(hidden * hidden)
    # Large output weights would magnify any step of the hidden ones.
    hidden_rate = LEARNING_RATE / (count * (count + np.sum(into_output * into_output)))
    for j in range(HIDDEN_UNITS):
        blame = 0.0
        for i in range(count):
            blame += into_output[j, i] * errors[i]
        blame *= 1 - hidden[j] ** 2
        for i in range(count):
            into_hidden[j, i] += hidden_rate * blame * inputs[i]
            into_output[j, i] += output_rate * errors[i] * hidden[j]


@kernel
def _weigh(weights: Floats, before: Floats, states: Floats, measured: float, sensor: Sensor) -> None:
    for i in range(states.size):
        residual = measured - (sensor.linear + sensor.square * states[i]) * states[i]
        weights[i] = residual * residual / (2 * sensor.variance)
    best = weights.min()
    for i in range(states.size):
        weights[i] = before[i] * exp(best - weights[i]) + 1e-300  # never all zero
    weights /= weights.sum()
