"""The Wiener law dx = β dt + σ dB, with β and σ learned by sufficient statistics (Hu et al. 2018).

Each particle carries a normal inverse-gamma belief, given its own path:

    σ² ~ IG(a, λ),   β | σ² ~ N(m, σ² / n)

A step δ over a time dt is drawn with β and σ integrated out, which is Student's t, and then learned from:

    m ← (n m + δ) / (n + dt),   λ ← λ + (δ − m dt)² / (2 dt (1 + dt / n)),   a ← a + 1/2,   n ← n + dt

Over unit steps this adds up to the textbook posterior. Running it ahead gives the same paths as drawing β
and σ once and holding them, so the one step serves both the filter and the forecast.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import exp, kernel, packed
from wearcast.models.core.paths import binned
from wearcast.models.core.storable import storable
from wearcast.models.filtering.parts import Law

WEAR, DRIFT, SCALE, SHAPE, WEIGHT = range(5)  # the cloud's rows: x, m, λ, a and n
BOOTSTRAP_SAMPLES = 900
_STEPS = 20  # of a path, for the bootstrap
_LEAST_DIFFUSION = 1e-5
_MISFIT = 0  # its position in the constants


@kernel
def _advance(cloud: Floats, dt: float, inputs: Floats, constants: Floats, noise: Floats) -> None:
    wear = cloud[WEAR]
    drift = cloud[DRIFT]
    scale = cloud[SCALE]
    first = noise[0]
    second = noise[1]
    # The same in every particle
    shape = cloud[SHAPE, 0]
    weight = cloud[WEIGHT, 0]
    predictive_time = dt * (1 + dt / weight)
    misfit = constants[_MISFIT] * np.sqrt(dt)
    for i in range(wear.size):
        # Two normals give an exact t with 2a degrees of freedom (Bailey's polar method); this is t² / 2a.
        radius = first[i] ** 2 + second[i] ** 2 + 1e-30
        square = first[i] ** 2 / radius * max(exp(radius / (2 * shape)) - 1, 0.0)
        surprise = np.copysign(np.sqrt(2 * scale[i] * square * predictive_time), first[i])
        wear[i] += drift[i] * dt + surprise + misfit * noise[2, i]
        drift[i] += surprise / (weight + dt)
        scale[i] *= 1 + square
    cloud[SHAPE], cloud[WEIGHT] = shape + 0.5, weight + dt


@storable("wiener-law")
@dataclass(frozen=True)
class WienerLaw(Law):
    first_wear: float
    first_wear_sd: float
    drift: float  # m
    weight: float  # n: the prior is worth this much observed time
    shape: float  # a
    scale: float  # λ
    misfit: float = 0.0  # further diffusion, which teaches the particle nothing

    noises = 3
    smoothed = 2
    kernel = staticmethod(_advance)

    def start(self, rng: np.random.Generator, particles: int) -> Floats:
        cloud = np.outer(
            [self.first_wear, self.drift, self.scale, self.shape, self.weight], np.ones(particles)
        )
        cloud[WEAR] += self.first_wear_sd * rng.standard_normal(particles)
        return cloud

    def constants(self) -> Floats:
        return packed({_MISFIT: self.misfit})


def bootstrap_prior(
    paths: Sequence[tuple[Floats, Floats]], reading_sd: float, rng: np.random.Generator
) -> WienerLaw:
    """Resample the lives, then the steps of each, and match the moments of the estimates of β and σ²."""
    n = len(paths)
    drifts = []
    diffusions = []
    for time, wear in paths:
        gaps, rises = _steps(time, wear, _STEPS)
        picks = rng.integers(len(gaps), size=(-(-BOOTSTRAP_SAMPLES // n), len(gaps)))
        resampled = _estimates(gaps[picks], rises[picks], len(time), reading_sd)
        drifts.append(resampled[0])
        diffusions.append(resampled[1])
    drift = float(np.mean(drifts))
    diffusion = float(np.mean(diffusions))
    # A few lives understate how lives differ.
    drift_variance = np.var(drifts) * (n + 1) / max(n - 1, 1) + (0.2 * drift / n) ** 2 + 1e-12
    shape = 2 + min(diffusion**2 / (np.var(diffusions) + 1e-30), _STEPS / 2)
    starts = np.array([wear[0] for _, wear in paths])
    wear_sd = np.sqrt(starts.var() + reading_sd**2 + (0.05 / n) ** 2)
    prior = starts.mean(), wear_sd, drift, diffusion / drift_variance, shape, diffusion * (shape - 1)
    return WienerLaw(*map(float, prior))


def long_run_misfit(paths: Sequence[tuple[Floats, Floats]], reading_sd: float) -> float:
    """The diffusion that long steps show and short ones do not. It is about 0 for a true Wiener process.

    A curved path looks quiet from one reading to the next, which is all that the filter learns from.
    """
    long, short = (
        np.mean([_estimates(*_steps(*path, steps), len(path[0]), reading_sd)[1] for path in paths])
        for steps in (2, 100)
    )
    return float(np.sqrt(np.maximum(long - short, 0.0)))


def reading_noise(paths: Sequence[tuple[Floats, Floats]]) -> float:
    """A reading's error enters two steps with opposite signs, which tells it from diffusion."""
    surprises = [np.diff(wear) - np.diff(time) * (wear[-1] - wear[0]) / np.ptp(time) for time, wear in paths]
    products = np.concatenate([[0.0], *(steps[1:] * steps[:-1] for steps in surprises)])
    return float(np.sqrt(max(-products.mean(), 0.002**2)))


def _steps(time: Floats, wear: Floats, most: int) -> tuple[Floats, Floats]:
    time, wear = binned(time, wear, most + 1)
    return np.diff(time).clip(1e-9), np.diff(wear)


def _estimates(gaps: Floats, rises: Floats, readings: int, reading_sd: float) -> tuple[Floats, Floats]:
    """β and σ² along the last axis, allowing for steps that run between means of several noisy readings."""
    steps = gaps.shape[-1]
    drift = rises.sum(axis=-1) / gaps.sum(axis=-1)
    averaged = readings / (steps + 1)
    seen = np.sum((rises - drift[..., None] * gaps) ** 2 / gaps, axis=-1) / max(steps - 1, 1)
    noise = 2 * reading_sd**2 / averaged * np.mean(1 / gaps, axis=-1)
    diffusion = np.maximum(seen - noise, 0.1 * seen) * 3 / (2 + averaged**-2)
    return drift, np.maximum(diffusion, _LEAST_DIFFUSION)
