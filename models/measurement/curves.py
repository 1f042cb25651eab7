"""Any model of features given wear, as tables of mean and spread that the compiled filter can read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import lgamma, pi

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import inlined, kernel, log, packed
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.filtering.parts import Measurement
from wearcast.models.measurement.fusion import Fusion

OUTLIER_SDS = 6.0  # standard deviations
SLOPE_SD = 1.0  # as a share of the slope, beyond the wear seen
LONE_NOISE = 0.1  # of a feature's range: its least noise when a single life cannot show how assets differ
# Positions in the constants
_LOW, _PER_WEAR, _POINTS, _DOF, _LOG_PEAK, _WEAR_SD, _REDUNDANCY, _MEMORY, _TABLES = range(9)


@inlined
def fall_off(z: float, dof: float) -> float:
    """Log density at z less that at 0: Student's t, or the normal where `dof` is inf."""
    return -0.5 * z * z if dof == np.inf else -0.5 * (dof + 1) * log(1 + min(z * z, 1e200) * (1 / dof))


@kernel
def _weigh(cloud: Floats, reading: Floats, dt: float, constants: Floats, out: Floats) -> float:
    low = constants[_LOW]
    per_wear = constants[_PER_WEAR]
    points = int(constants[_POINTS])
    dof = constants[_DOF]
    log_peak = constants[_LOG_PEAK]
    wear_sd = constants[_WEAR_SD]
    redundancy = constants[_REDUNDANCY]
    memory = constants[_MEMORY]
    wear = cloud[0]
    floor = 0.0
    outlier_floor = fall_off(OUTLIER_SDS, dof) if dof < np.inf else -np.inf
    out[:] = 0.0
    if not np.isnan(reading[0]):
        measured = reading[0]
        precision = 1 / wear_sd
        peak = log_peak - np.log(wear_sd)
        for i in range(wear.size):
            out[i] = peak + fall_off((measured - wear[i]) * precision, dof)
        floor = peak + outlier_floor
    # A reading soon after the last shares its error, and so counts for less.
    worth = (np.tanh(max(dt, 1e-12) / (2 * memory)) if memory > 0 else 1.0) / redundancy
    fit = np.empty(points)
    for channel in range(1, reading.size):
        if np.isnan(reading[channel]):
            continue
        table = constants[_TABLES + 3 * points * (channel - 1) :]
        means = table[:points]
        precisions = table[points:]
        log_precisions = table[2 * points :]
        lowest = np.inf
        for g in range(points):
            z = (reading[channel] - means[g]) * precisions[g]
            fit[g] = z
            lowest = min(lowest, log_precisions[g])
        _add_channel(wear, fit, log_precisions, low, per_wear, dof, worth, log_peak, out)
        floor += worth * (log_peak + lowest + outlier_floor)
    return floor


@kernel
def _add_channel(
    wear: Floats,
    z: Floats,
    log_precisions: Floats,
    low: float,
    per_wear: float,
    dof: float,
    worth: float,
    log_peak: float,
    out: Floats,
) -> None:
    """Interpolate the standardised miss `z` at each particle. Beyond the table it goes on straight."""
    misses = np.empty(wear.size)
    heights = np.empty(wear.size)
    last = z.size - 2.0
    for i in range(wear.size):
        place = (wear[i] - low) * per_wear
        cell = np.uint32(min(place, last) if place > 0 else 0.0)
        misses[i] = z[cell] + (place - cell) * (z[cell + np.uint32(1)] - z[cell])
        heights[i] = log_precisions[cell]
    for i in range(wear.size):
        out[i] += worth * (log_peak + heights[i] + fall_off(misses[i], dof))


@storable("curves")
@dataclass(frozen=True)
class Curves(Measurement):
    """Each feature is mean(wear) + sd(wear) × noise. A measured wear, where there is one, counts too."""

    features: tuple[str, ...]
    grid: Floats  # evenly spaced wear
    mean: Floats  # (features, grid)
    sd: Floats
    wear_sd: float
    dof: float = 5.0  # of the Student-t noise; inf for normal noise
    redundancy: float = 1.0  # how many features it takes to say one independent thing
    memory: float = 0.0  # how long a feature's error lasts
    fusion: Fusion | None = None

    kernel = staticmethod(_weigh)

    @classmethod
    def of_wear(cls, sd: float, dof: float = 5.0) -> Curves:
        """z = x + noise."""
        return cls((), np.array([0.0, 1.0]), np.empty((0, 2)), np.empty((0, 2)), sd, dof)

    def columns(self) -> tuple[str, ...]:
        return self.fusion.columns if self.fusion else self.features

    def readings(self, life: Life) -> Floats:
        return np.column_stack(
            [life.wear, self.fusion.score(life) if self.fusion else life.matrix(self.features)]
        )

    def constants(self) -> Floats:
        return self._constants

    @cached_property
    def _constants(self) -> Floats:
        dof = self.dof
        log_peak = -0.5 * np.log(2 * pi)
        if np.isfinite(dof):
            log_peak = lgamma((dof + 1) / 2) - lgamma(dof / 2) - 0.5 * np.log(dof * pi)
        header = {
            _LOW: self.grid[0],
            _PER_WEAR: 1 / (self.grid[1] - self.grid[0]),
            _POINTS: len(self.grid),
            _DOF: dof,
            _LOG_PEAK: log_peak,
            _WEAR_SD: self.wear_sd,
            _REDUNDANCY: self.redundancy,
            _MEMORY: self.memory,
        }
        return packed(header, np.stack([self.mean, 1 / self.sd, -np.log(self.sd)], axis=1).ravel())


def error_structure(times: list[Floats], residuals: list[Floats]) -> tuple[float, float]:
    """`redundancy` and `memory`, from each life's held-out residuals of shape (readings, features).

    Without them a filter takes one lasting error for hundreds of independent readings, and grows sure of it.
    """
    size = np.sqrt(np.nanmean(np.vstack(residuals) ** 2, axis=0)).clip(1e-300)
    standard = [np.nan_to_num(r / size).clip(-5, 5) for r in residuals]
    pooled = np.vstack(standard)
    moments = pooled.T @ pooled
    redundancy = np.linalg.eigvalsh(moments)[-1] / max(np.diag(moments).mean(), 1e-300)
    # The variance of a life's mean error shows how many independent readings that life was worth.
    mean_square = np.mean([np.mean(r.mean(axis=0) ** 2) for r in standard]) / max(np.mean(pooled**2), 1e-300)
    white = np.mean([1 / len(r) for r in standard])
    span = np.mean([time[-1] - time[0] for time in times])
    return float(max(redundancy, 1.0)), float(max(mean_square - white, 0.0) * span / 2)


def with_straight_ends(grid: Floats, mean: Floats, sd: Floats) -> tuple[Floats, Floats, Floats]:
    """Carry the curves on at the slope of their outer quarter: a point below, and up to failure above.

    The filter goes on along the last cell, and networks and trees go flat at the edge of their data.
    Past the wear that history reached, the slope itself is in doubt.
    """
    quarter = len(grid) // 4
    step = grid[1] - grid[0]
    beyond = np.arange(1, max(np.ceil((1 - grid[-1]) / step), 1) + 1)[:, None]
    opening = (mean[quarter] - mean[0]) / quarter
    closing = (mean[-1] - mean[-1 - quarter]) / quarter
    return (
        np.concatenate([grid[:1] - step, grid, grid[-1] + step * beyond[:, 0]]),
        np.vstack([mean[0] - opening, mean, mean[-1] + closing * beyond]),
        np.vstack([sd[0], sd, np.hypot(sd[-1], SLOPE_SD * closing * (beyond - 1))]),
    )
