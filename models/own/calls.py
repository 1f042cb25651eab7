"""Every call of a user's object, with its result checked."""

import sys
from threading import RLock
from typing import Any, Literal

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.filtering.parts import Law, Measurement
from wearcast.models.own.objects import OwnObject

Role = Literal["law", "likelihood", "regressor", "network"]
EXAMPLE_PARTICLES = 32
EXAMPLE_STEPS = 20
# Held around a user's regressor. scikit-learn swaps the process's warning filters while it works, and torch
# draws from one generator, so neither can share the process with another thread's.
one_at_a_time = RLock()


def role_of(value: Any) -> Role | None:
    if isinstance(value, Law):
        return "law"
    if isinstance(value, Measurement):
        return "likelihood"
    if callable(getattr(value, "fit", None)) and callable(getattr(value, "predict", None)):
        return "regressor"
    torch = sys.modules.get("torch")  # which is loaded already if this is one of its modules
    return "network" if torch and isinstance(value, torch.nn.Module) else None


def learns(value: Any) -> bool:
    """Whether wearcast fits it on history."""
    if isinstance(value, Law):
        return type(value).fit_history is not Law.fit_history
    return not isinstance(value, Measurement)


def start(law: OwnObject, rng: np.random.Generator, particles: int) -> Floats:
    with law.blamed("in start()"):
        cloud = np.array(law.value.start(rng, particles), float, ndmin=2)
    if cloud.ndim != 2 or cloud.shape[1] != particles:
        raise law.fault(f"must return the shape (rows, {particles}) from start(), not {cloud.shape}.")
    return law.checked(cloud, cloud.shape, "start()")


def advance(law: OwnObject, cloud: Floats, dt: float, inputs: Floats, noise: Floats) -> None:
    with law.blamed("in advance()"):
        returned = law.value.advance(cloud, dt, inputs, noise)
    if returned is not None:
        raise law.fault("must change the cloud in place in advance(), and return nothing.")
    if np.isnan(cloud).any():
        raise law.fault("gave NaN in advance().")


def log_likelihood(measurement: OwnObject, cloud: Floats, reading: Floats) -> Floats:
    """NaN rules a particle out, as under the logarithm of a negative wear. For all, it skips the reading."""
    with measurement.blamed("in log_likelihood()"):
        result = measurement.value.log_likelihood(cloud, reading)
        if result is not None and np.size(result) in (1, cloud.shape[1]):
            result = np.broadcast_to(np.ravel(result), cloud.shape[1])
            result = np.where(np.isnan(result), -np.inf, result)
    return measurement.checked(result, cloud.shape[1:], "log_likelihood()")


def predict(regressor: OwnObject, features: Floats) -> Floats:
    with one_at_a_time, regressor.blamed("in predict()"):
        result = regressor.value.predict(features)
        if np.shape(result) == (len(features), 1):
            result = np.ravel(result)
    numbers = regressor.checked(result, (len(features),), "predict()")
    if np.isinf(numbers).any():
        raise regressor.fault("gave an infinite value in predict().")
    return numbers


def answers(own: OwnObject) -> Floats:
    """What it makes of its example: a law's cloud over a typical life, a likelihood, or predictions."""
    if not own.example:
        return np.empty(0)
    role = role_of(own.value)
    if role == "likelihood":
        cloud, readings = own.example
        found = np.array([log_likelihood(own, cloud.copy(), reading.copy()) for reading in readings])
        if np.isfinite(readings).all() and not np.isfinite(found).any():
            raise own.fault("gave NaN or -inf in log_likelihood() for every wear, on readings from history.")
        return found
    if role == "regressor":
        return predict(own, own.example[0].copy())
    (typical_life,), inputs = own.example
    rng = np.random.default_rng(0)
    cloud = start(own, rng, EXAMPLE_PARTICLES)
    clouds = [cloud.copy()]
    for _ in range(EXAMPLE_STEPS):
        noise = rng.standard_normal((own.value.noises, EXAMPLE_PARTICLES))
        advance(own, cloud, min(typical_life / EXAMPLE_STEPS, own.value.longest_step), inputs.copy(), noise)
        clouds.append(cloud.copy())
        if not np.all(np.abs(cloud) < 1e12):  # far past any failure, where a law need not hold
            break
    return np.array(clouds)
