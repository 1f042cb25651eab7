"""The Archard law's prior and noise, from the wear paths and duty of history.

Each life has its own (first wear, log rate, g, run-in), normally distributed over the fleet: a nonlinear
mixed-effects model, linearised about each life's estimate (Lindstrom and Bates's scheme). So a short or
sparsely inspected life counts for just what it shows, and a screw's geometry speaks where history is silent.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.duty import inputs_seen
from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.options.deng import DengOptions
from wearcast.models.core.paths import binned
from wearcast.models.laws.archard import RUN_IN, SPELL, ArchardLaw
from wearcast.models.laws.screw import accuracy_loss_rate
from wearcast.models.preparation.training import Training

POINTS = 12  # to which a path is averaged down
ROUNDS = 60
UNSEEN = 1e6  # the variance of the points that pad a shorter path
# What is assumed before any life is seen: the fleet's mean and the doubt about it, ...
PRIOR_MEAN = np.array([0.0, -0.5, 1.0, 0.0])
PRIOR_SD = np.array([0.3, 1.0, 2.0, 0.1])
# ... the spread between assets, in which a faster growth goes with a slower start, and the two noises.
SPREAD_ROOT = np.array([[0.05, 0, 0, 0], [0, 0.5, -0.5, 0], [0, 0, 1.0, 0], [0, 0, 0, 0.05]])
NOISES = np.array([0.01, 0.2])


@dataclass(frozen=True)
class _Paths:
    """Each array is (lives, POINTS). A step ends at its point, and the first begins when the asset is new."""

    age: Floats
    work: Floats  # the step's length times its duty
    wear: Floats
    variance: Floats  # of the wear reading

    def linearised(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """Each life's curve; its derivatives (lives, POINTS, 4); its covariance per unit of either noise."""
        step = np.diff(self.age, prepend=0.0)
        middle = self.age - step / 2
        log_rate = parameters[:, 1:2]
        growth = parameters[:, 2:3]
        ageing = np.minimum(log_rate + growth * middle, 20.0)
        gains = self.work * np.exp(ageing) * (1 + (growth * step) ** 2 / 24)
        worn = np.cumsum(gains, axis=1)
        work_done = np.cumsum(self.work, axis=1)
        bedded = -np.expm1(-work_done / RUN_IN)
        slopes = np.stack([np.ones_like(worn), worn, np.cumsum(gains * middle, axis=1), bedded], axis=2)
        alike = np.exp(-np.abs(middle[:, :, None] - middle[:, None]) / SPELL)
        by_spells = (gains[:, :, None] * alike * gains[:, None]).cumsum(axis=1).cumsum(axis=2)
        noises = np.stack([np.minimum(work_done[:, :, None], work_done[:, None]), by_spells])
        return parameters[:, :1] + worn + parameters[:, 3:] * bedded, slopes, noises


def fit_archard_law(training: Training) -> ArchardLaw:
    duty = mean_duty(training)
    screw = training.options.deng.screw
    expected = PRIOR_MEAN.copy()
    rate_per_coefficient = np.nan
    if screw and len(duty) == 2 and not training.wear_is_index:
        scale = training.scale
        rate = accuracy_loss_rate(screw) * np.prod([*duty.values()]) * scale.time_unit / abs(scale.wear_span)
        expected[1], rate_per_coefficient = np.log(rate), float(rate / screw.wear_coefficient)
    paths = _paths(training, duty)
    mean, covariance, noises = _mixed_effects(paths, expected)
    mean_rates = np.ptp(paths.wear, axis=1) / paths.work[:, 1:].sum(axis=1).clip(1e-9)
    slowest = np.log(np.clip(0.7 * mean_rates.min(), 0.02, 1.0))
    return ArchardLaw(mean, covariance, noises[0], noises[1], slowest, duty, rate_per_coefficient)


def mean_duty(training: Training) -> dict[str, float]:
    """History's mean load and speed. A column that the user did not name is left out if it is no duty."""
    options = training.options.deng
    unnamed = DengOptions()
    present = sorted({name for life in training.lives for name in life.sensors})
    duty = {}
    for setting in ("load", "speed"):
        column = getattr(options, setting)
        if column is None:
            continue
        values = np.concatenate([life.matrix([column])[:, 0] for life in training.lives])
        values = values[np.isfinite(values)]
        if values.any() and values.min() > -0.1 * values.mean():  # a sensor at rest reads about zero
            duty[column] = float(np.abs(values).mean())
        elif column != getattr(unnamed, setting) and present:
            if column not in present:
                raise unknown_name(f"column for deng.{setting}", column, present)
            raise InputError(f"deng.{setting} needs magnitudes, but {column!r} is negative, zero or empty.")
    return duty


def _paths(training: Training, duty: dict[str, float]) -> _Paths:
    rows = []
    reading_variance = training.wear_noise() ** 2
    start = training.start
    for life, (time, wear) in zip(training.lives, training.wear_paths(), strict=True):
        if not len(time):
            continue
        points, means = binned(time, wear, POINTS)
        shares = np.abs(inputs_seen(duty, life, None)[0] / [*duty.values()]).prod(axis=1)
        clock = np.maximum(np.append(start, life.time), start)
        points = np.maximum(points, start)
        work_done = np.interp(points, clock, np.append(0.0, np.cumsum(np.diff(clock) * shares)))
        padding = (0, POINTS - len(points))
        age, work_done, means = (np.pad(a, padding, "edge") for a in (points - start, work_done, means))
        # Errors of neighbouring readings are seldom independent, so averaging is not trusted in full.
        variance = np.full(len(points), reading_variance * np.sqrt(len(points) / len(time)))
        variance = np.pad(variance, padding, constant_values=UNSEEN)
        rows.append([age, np.diff(work_done, prepend=0.0), means, variance])
    return _Paths(*np.array(rows).transpose(1, 0, 2))


def _mixed_effects(paths: _Paths, expected: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean and covariance of a new life's parameters, and the sizes of wear noise and of spells."""
    lives = len(paths.age)
    assumed = SPREAD_ROOT @ SPREAD_ROOT.T
    parameters = np.tile(PRIOR_MEAN, (lives, 1))
    spread = assumed
    variances = NOISES**2
    for _ in range(ROUNDS):
        curves, slopes, noises = paths.linearised(parameters)
        targets = paths.wear - curves + np.matvec(slopes, parameters)
        within = np.tensordot(variances, noises, 1) + paths.variance[:, None] * np.eye(POINTS)
        precision = np.linalg.inv(within + slopes @ spread @ slopes.mT)
        weighted = slopes.mT @ precision
        information = weighted @ slopes

        mean_covariance = np.linalg.inv(information.sum(axis=0) + np.diag(PRIOR_SD**-2))
        mean = mean_covariance @ (np.matvec(weighted, targets).sum(axis=0) + expected / PRIOR_SD**2)
        surprise = np.matvec(precision, targets - slopes @ mean)
        offsets = np.matvec(slopes.mT, surprise) @ spread
        parameters += 0.5 * np.clip(mean + offsets - parameters, -1, 1)  # full steps overshoot an exponential

        unresolved = lives * spread - spread @ information.sum(axis=0) @ spread
        spread = (offsets.T @ offsets + unresolved + mean_covariance + assumed / lives) / (lives + 1 / lives)
        # At the likeliest noise, the misfit along it is as large as it predicts. The prior is one more point.
        found = variances * np.einsum("li,klij,lj->k", surprise, noises, surprise) + NOISES**2 / variances
        predicted = variances * np.einsum("lij,klij->k", precision, noises) + 1
        variances = np.minimum(variances * np.sqrt(found / predicted), 1.0)
    covariance = spread + mean_covariance
    return mean, (covariance + covariance.T) / 2, np.sqrt(variances)
