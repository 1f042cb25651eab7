"""The power law dx/dt = C x^m (Paris's law; Wang, Wang and Gao 2015).

The cloud's rows are wear, log rate and m. The rate is the one at mid-life wear rather than C itself, which
keeps the two parameters nearly independent. x is wear plus `origin`, since the law needs a positive x.
Each step uses the exact solution, so long and uneven gaps stay right, also where m > 1 diverges.

One power cannot both slow down and speed up. Where history runs in before it wears out, the law is fitted to
the rest of each life, and a fourth row holds the run-in that is still to come, which fades exponentially.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import exp, kernel, log, multiply_add, packed
from wearcast.models.core.paths import binned
from wearcast.models.core.storable import storable
from wearcast.models.filtering.parts import Law
from wearcast.models.preparation.training import Training

DIVERGED = 50.0  # far past failure, yet safe in sums
_EXPONENTS = np.linspace(-4.95, 7.05, 121)
_LOOSE = np.array([0.05, 0.6, 1.0])  # what is assumed of the spread between assets before any is seen
SHORT_STEP = 0.06
CLEAR_BEND = 0.03  # of a path away from its chord, as a share of the way to failure
_ORIGIN, _WEAR_NOISE, _RATE_NOISE, _RUN_IN_TIME = range(4)  # positions in the constants


@kernel
def _advance(cloud: Floats, dt: float, inputs: Floats, constants: Floats, noise: Floats) -> None:
    origin = constants[_ORIGIN]
    wear_noise = constants[_WEAR_NOISE] * np.sqrt(dt)
    rate_noise = constants[_RATE_NOISE] * np.sqrt(dt)
    per_middle = 1 / (origin + 0.5)
    wear = cloud[0]
    log_rate = cloud[1]
    exponent = cloud[2]
    kicks = noise[0]
    turns = noise[1]
    bends = np.empty(wear.size)
    work = np.empty(wear.size)
    if len(cloud) > 3:
        _shift(wear, cloud[3], 1.0)
    # x grows by the factor (1 + (1 - m) C x^(m-1) dt)^(1 / (1 - m)). Short loops run twice as fast.
    for i in range(wear.size):
        bends[i] = 1e-6 if abs(1 - exponent[i]) < 1e-6 else 1 - exponent[i]
        work[i] = log_rate[i] - bends[i] * log(max(wear[i] + origin, 0.01 * origin) * per_middle)
    for i in range(wear.size):
        work[i] = dt * per_middle * exp(work[i])
    _compound(work, bends)
    for i in range(wear.size):
        gain = max(wear[i] + origin, 0.01 * origin) * work[i]
        wear[i] = min(wear[i] + gain + wear_noise * kicks[i], DIVERGED)
        log_rate[i] += rate_noise * turns[i]
    if len(cloud) > 3:
        _shift(cloud[3], cloud[3], np.expm1(-dt / constants[_RUN_IN_TIME]))
        _shift(wear, cloud[3], -1.0)


@kernel
def _compound(growth: Floats, bends: Floats) -> None:
    """g becomes (1 + b g)^(1 / b) - 1. For a short step its binomial series is quicker, and good to 1e-10."""
    long_steps = 0
    for i in range(growth.size):
        long_steps += not growth[i] * (0.5 + abs(bends[i])) < SHORT_STEP
    if not long_steps:
        for i in range(growth.size):
            total = 1.0
            for k in range(7, 0, -1):
                total = multiply_add(
                    multiply_add(-k / (k + 1), bends[i], 1 / (k + 1)) * growth[i], total, 1.0
                )
            growth[i] *= total
        return
    for i in range(growth.size):
        growth[i] = min(log(max(1 + bends[i] * growth[i], 1e-200)) / bends[i], 50.0)
    for i in range(growth.size):
        growth[i] = exp(growth[i]) - 1


@kernel
def _shift(row: Floats, by: Floats, times: float) -> None:
    for i in range(row.size):
        row[i] += times * by[i]


@storable("power-law")
@dataclass(frozen=True)
class PowerLaw(Law):
    origin: float
    mean: Floats  # of (wear, log rate, m) in a new asset
    covariance: Floats
    wear_noise: float  # per √time
    rate_noise: float
    run_in: float = 0.0  # wear that the mean already holds, but that a new asset has yet to gain
    run_in_time: float = 1.0  # over which it falls e-fold

    noises = 2
    smoothed = 3
    kernel = staticmethod(_advance)

    @cached_property
    def _root(self) -> Floats:
        return np.linalg.cholesky(self.covariance + 1e-18 * np.eye(3)).astype(float)

    def start(self, rng: np.random.Generator, particles: int) -> Floats:
        cloud = self.mean[:, None] + self._root @ rng.standard_normal((3, particles))
        if not self.run_in:
            return cloud
        return np.vstack([cloud[0] - self.run_in, cloud[1:], np.full(particles, self.run_in)])

    def constants(self) -> Floats:
        return self._constants

    @cached_property
    def _constants(self) -> Floats:
        return packed(
            {
                _ORIGIN: self.origin,
                _WEAR_NOISE: self.wear_noise,
                _RATE_NOISE: self.rate_noise,
                _RUN_IN_TIME: self.run_in_time,
            }
        )

    def coefficient(self, log_rate: Floats, exponent: Floats) -> Floats:
        """C of dx/dt = C x^m, with x and t in standard units."""
        return np.exp(log_rate) / (self.origin + 0.5) ** exponent


def fit_power_law(training: Training, with_run_in: bool = True) -> PowerLaw:
    """Fit the law to each life. The spread of those fits is the prior, and their misfit the noise."""
    scale = training.scale
    natural = scale.wear_start / scale.wear_span  # where true zero wear lies; negative if wear falls
    origin = float(np.round(natural, 6)) if 0.05 < natural < 5 else 0.1
    paths = [(time - training.start, wear) for time, wear in training.wear_paths() if len(time) >= 2]
    settled = _end_of_run_in(paths) if with_run_in else 0.0
    later = [(time[time >= settled], wear[time >= settled]) for time, wear in paths] if settled else paths
    fits = [_fit_path(*binned(time, wear, 30), origin) for time, wear in later if len(time) >= 2]
    if not fits:
        return PowerLaw(origin, np.zeros(3), np.diag(_LOOSE**2), 0.05, 0.3)
    parameters = np.array([fit[0] for fit in fits])
    misfits = np.array([fit[1] for fit in fits])
    n = len(fits)
    mean = parameters.mean(axis=0)
    scatter = (parameters - mean).T @ (parameters - mean)
    covariance = (scatter + np.diag(_LOOSE**2) / n) / max(n - 1, 1) * (1 + 1 / n)
    wear_noise, rate_noise = np.sqrt(np.mean(misfits**2, axis=0))
    law = PowerLaw(origin, mean, covariance, max(wear_noise, 0.003), float(np.clip(rate_noise, 0.05, 1.0)))
    if not settled:
        return law
    # Wear starts at 0 by definition, and three time constants leave a twentieth of the run-in.
    return replace(law, run_in=max(float(mean[0]), 0.0), run_in_time=settled / 3)


def _end_of_run_in(paths: list[tuple[Floats, Floats]]) -> float:
    """The age by which wear has settled, if the typical path first slows and later speeds up; else 0."""
    paths = [(time, wear) for time, wear in paths if len(time) >= 10 and time[0] <= 0.02 * time[-1]]
    if not paths:
        return 0.0
    stages = np.linspace(0, 1, 51)
    typical = np.median([np.interp(stages * time[-1], time, wear) for time, wear in paths], axis=0)

    def above_chord(wear: Floats) -> Floats:
        return wear - np.linspace(wear[0], wear[-1], len(wear))

    early = above_chord(typical)[: len(stages) // 5]
    end = 2 * int(np.argmax(early))  # at the peak the pace has only fallen to its mean
    if early.max() < CLEAR_BEND or above_chord(typical[end:]).mean() > -CLEAR_BEND:
        return 0.0
    return float(stages[end] * np.median([time[-1] for time, _ in paths]))


def _fit_path(time: Floats, wear: Floats, origin: float) -> tuple[Floats, Floats]:
    """(first wear, log rate, m), and the noise in wear and in log rate that would explain the misfit.

    For a given m, (x/middle)^(1-m) is a straight line in time, so m alone needs a search.
    """
    middle = origin + 0.5
    x = np.maximum(wear + origin, 0.3 * origin) / middle
    bends = (1 - _EXPONENTS)[:, None]
    lines = x**bends / bends
    weights = x ** (2 * (1 - bends))
    weights /= weights.sum(axis=1, keepdims=True)
    centred = time - (weights * time).sum(axis=1, keepdims=True)
    slopes = (weights * centred * lines).sum(axis=1) / (weights * centred**2).sum(axis=1).clip(1e-30)
    slopes = np.maximum(slopes, 1e-4)[:, None]
    offsets = (weights * (lines - slopes * time)).sum(axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        curves = (bends * (offsets + slopes * np.append(0, time))).clip(1e-30) ** (1 / bends)
    errors = np.mean((np.minimum(curves[:, 1:], DIVERGED) - x) ** 2, axis=1) + 1e-12
    # Misfit is smooth, so a path holds few independent points; a mild prior settles m for a short one.
    best = int(np.argmin(min(len(time) - 2, 10) / 2 * np.log(errors) + (_EXPONENTS - 0.5) ** 2 / 8))
    curve = np.minimum(curves[best], DIVERGED) * middle - origin
    marks = np.unique(np.linspace(0, len(time) - 1, 7).round().astype(int))
    gaps = np.diff(time[marks])
    rise = np.diff(wear[marks])
    fitted_rise = np.diff(curve[1:][marks])
    wear_noise = np.sqrt(np.sum((rise - fitted_rise) ** 2) / max(gaps.sum(), 1e-12))
    rate_noise = wear_noise * np.sqrt(3) / max(fitted_rise.sum(), 0.05)
    start = float(np.clip(curve[0], -origin, wear[0] + 0.1))
    return np.array([start, np.log(slopes[best, 0] * middle), _EXPONENTS[best]]), np.array(
        [wear_noise, rate_noise]
    )
