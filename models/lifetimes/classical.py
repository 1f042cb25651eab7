"""A Weibull or lognormal life by maximum likelihood, with Fisher's bounds: the figures of a handbook."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import Z_BAND
from wearcast.models.lifetimes.distribution import scale_prior
from wearcast.models.lifetimes.likelihood import EULER, EXTREME_SD, Family, log_likelihood, log_table
from wearcast.models.lifetimes.records import Records
from wearcast.models.lifetimes.regression import regress

STEP = 1e-4  # of the differences that stand for derivatives
LOG_SD_RANGE = np.log([1e-4, 100])  # of log life. A fit that runs into either end has found no peak


@dataclass(frozen=True)
class ClassicalFit:
    """Each figure comes with its bounds, as the 5%, best and 95% values on the last axis."""

    family: Family
    best: Floats  # the mean of log life, and the log of its sd
    covariance: Floats
    log_likelihood: float  # of the lives, in their own unit

    def life_at(self, failed: Floats | float) -> Floats:
        """The age by which this share has failed: 0.1 gives B10."""
        is_weibull = self.family is Family.WEIBULL
        z = (np.log(-np.log1p(-failed)) + EULER) / EXTREME_SD if is_weibull else special.ndtri(failed)
        return self._bounded(lambda mean, sd: mean + sd * z)

    def mean_life(self) -> Floats:
        if self.family is Family.LOGNORMAL:
            return self._bounded(lambda mean, sd: mean + sd**2 / 2)
        return self._bounded(
            lambda mean, sd: mean + EULER * sd / EXTREME_SD + special.gammaln(1 + sd / EXTREME_SD)
        )

    def shape(self) -> Floats:
        """Weibull's β, or the lognormal's σ."""
        return self._bounded(lambda _, sd: np.log(EXTREME_SD / sd if self.family is Family.WEIBULL else sd))

    def scale(self) -> Floats:
        """Weibull's η, or the lognormal's median."""
        return self.life_at(-np.expm1(-1) if self.family is Family.WEIBULL else 0.5)

    def _bounded(self, log_of: Callable[[float, float], Floats | float]) -> Floats:
        """The delta method, on the log of the figure."""

        def at(point: Floats) -> Floats:
            return np.asarray(log_of(point[0], np.exp(point[1])))

        slopes = np.stack([at(self.best + step) - at(self.best - step) for step in STEP * np.eye(2)], axis=-1)
        sd = np.sqrt(np.sum(slopes @ self.covariance * slopes, axis=-1)) / (2 * STEP)
        return np.exp(np.minimum(at(self.best)[..., None] + sd[..., None] * Z_BAND, 700))


def fit_classical(records: Records, family: Family) -> ClassicalFit | None:
    """None where the likelihood has no peak, as with failures at fewer than two ages."""
    from scipy.optimize import minimize

    records = records.grouped()
    failed = records.failed > 0
    if len(set(zip(records.survived[failed], records.end[failed], strict=True))) < 2:
        return None
    table = log_table(records)
    ones = np.ones((len(records), 1))

    def cost(point: Floats) -> float:
        sd = float(np.exp(np.clip(point[1], *LOG_SD_RANGE)))
        return -log_likelihood(int(family), sd, ones, table, np.array(point[:1]))[0]

    start = regress(records, ones, scale_prior(records), [family])
    found = minimize(
        cost,
        x0=[start.mean[0], np.log(start.variance) / 2],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "maxiter": 2000},
    )
    if not (found.success and LOG_SD_RANGE[0] < found.x[1] < LOG_SD_RANGE[1]):
        return None
    information = _hessian(cost, found.x, steps=10 * STEP * np.array([np.exp(found.x[1]), 1]))
    if not np.linalg.eigvalsh(information)[0] > 0:
        return None
    # A life has the density of its log, divided by the life. A failure found late has a probability instead.
    is_exact = records.survived == records.end
    log_jacobian = (records.weight * records.failed * is_exact) @ np.log(records.end)
    covariance = np.linalg.inv(information).astype(np.float64)
    return ClassicalFit(family, found.x, covariance, float(-found.fun - log_jacobian))


def _hessian(function: Callable[[Floats], float], point: Floats, steps: Floats) -> Floats:
    """By central differences."""

    def difference(a: Floats, b: Floats) -> float:
        along = function(point + a + b) + function(point - a - b)
        across = function(point + a - b) + function(point - a + b)
        return along - across

    moves = np.diag(steps)
    return np.array([[difference(a, b) for b in moves] for a in moves]) / (4 * np.outer(steps, steps))
