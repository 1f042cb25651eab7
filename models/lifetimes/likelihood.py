"""The likelihood of censored and late-entered lives, when log life is normal or extreme-value."""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.lifetimes.records import Records

EXTREME_SD = np.pi / np.sqrt(6)
EULER = np.euler_gamma
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
ENTRY, SURVIVED, END, FAILED, WEIGHT = range(5)  # columns of the table


class Family(IntEnum):
    """Of the life. Its log is standardised to z, of mean 0 and variance 1."""

    LOGNORMAL = 0
    WEIBULL = 1

    def log_survival(self, z: Floats) -> Floats:
        if self is Family.LOGNORMAL:
            return _log_normal_tails(np.array(z, float).ravel()).reshape(np.shape(z))
        return -np.exp(np.minimum(EXTREME_SD * z - EULER, 300))


def log_table(records: Records) -> Floats:
    with np.errstate(divide="ignore"):
        logs = np.log([records.entry, records.survived, records.end])
    return np.column_stack([*logs, records.failed, records.weight]).copy(order="C")


@kernel
def _at(is_weibull: int, z: float) -> tuple[float, float, float, float]:
    """Log survival, log hazard, and the first two derivatives of the latter."""
    if is_weibull:
        log_cumulative = min(EXTREME_SD * z - EULER, 100.0)
        return -np.exp(log_cumulative), np.log(EXTREME_SD) + log_cumulative, EXTREME_SD, 0.0
    log_density = -0.5 * z * z - LOG_ROOT_2PI
    if z > 30:  # where erfc underflows
        log_hazard = np.log(z + 1 / z)
        return log_density - log_hazard, log_hazard, 1 / z, -1 / (z * z)
    log_survival = np.log(0.5 * math.erfc(z / np.sqrt(2.0)))
    hazard = np.exp(log_density - log_survival)
    return log_survival, log_density - log_survival, hazard - z, hazard * (hazard - z) - 1


@kernel
def _log_normal_tails(z: Floats) -> Floats:
    for i in range(z.size):
        z[i] = np.log1p(-0.5 * math.erfc(-z[i] / np.sqrt(2.0))) if z[i] < 0 else _at(np.int64(0), z[i])[0]
    return z


@kernel
def _survival(is_weibull: int, z: float) -> tuple[float, float, float]:
    """Log survival and its first two derivatives."""
    if z == -np.inf:
        return 0.0, 0.0, 0.0
    log_survival, log_hazard, slope, _ = _at(is_weibull, z)
    return log_survival, -np.exp(log_hazard), -np.exp(log_hazard) * slope


@kernel
def log_likelihood(
    is_weibull: int, sd: float, design: Floats, table: Floats, coefficients: Floats
) -> tuple[float, Floats, Floats]:
    """With its gradient in the coefficients, and their information."""
    size = coefficients.size
    total = 0.0
    gradient = np.zeros(size)
    information = np.zeros((size, size))
    for i in range(len(table)):
        row = table[i]
        x = design[i]
        centre = 0.0
        for j in range(size):
            centre += x[j] * coefficients[j]
        value, slope, bend = _survival(is_weibull, (row[SURVIVED] - centre) / sd)
        if row[FAILED] > 0 and row[SURVIVED] < row[END]:  # times 1 - S(end) / S(survived)
            at_end, slope_at_end, bend_at_end = _survival(is_weibull, (row[END] - centre) / sd)
            lost = max(-np.expm1(at_end - value), 1e-100)
            change = slope_at_end - slope
            odds = (1 - lost) / lost
            value += row[FAILED] * np.log(lost)
            slope -= row[FAILED] * odds * change
            bend -= row[FAILED] * odds * (bend_at_end - bend + change * change / lost)
        elif row[FAILED] > 0:  # times the hazard
            _, log_hazard, hazard_slope, hazard_bend = _at(is_weibull, (row[END] - centre) / sd)
            value += row[FAILED] * (log_hazard - np.log(sd))
            slope += row[FAILED] * hazard_slope
            bend += row[FAILED] * hazard_bend
        at_entry, slope_at_entry, bend_at_entry = _survival(is_weibull, (row[ENTRY] - centre) / sd)
        total += row[WEIGHT] * (value - at_entry)
        pull = row[WEIGHT] * (slope_at_entry - slope) / sd
        stiffness = row[WEIGHT] * max(bend_at_entry - bend, 0.0) / (sd * sd)
        for j in range(size):
            gradient[j] += pull * x[j]
            for k in range(size):
                information[j, k] += stiffness * x[j] * x[k]
    return total, gradient, information
