"""The size of a step in one sensor, at a known time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Bools, Floats

FEWEST_READINGS = 3  # to either side
OUTLIER_SDS = 5.0


@dataclass(frozen=True)
class Step:
    size: float  # in the log of the readings where they are all positive, as a change of gain would be
    t_value: float
    in_logs: bool

    def undone(self, values: Floats) -> Floats:
        return values * np.exp(-self.size) if self.in_logs else values - self.size

    def __str__(self) -> str:
        return f"{np.expm1(self.size):+.0%}" if self.in_logs else f"{self.size:+.3g}"


def measure_step(values: Floats, is_after: Bools, covariates: Floats) -> Step:
    """By least squares, once more without outliers. `covariates` are whatever else moves the sensor."""
    in_logs = bool(values.min() > 0)
    values = np.log(values) if in_logs else values
    covariates = (covariates - covariates.mean(axis=0)) / np.maximum(covariates.std(axis=0), 1e-300)
    design = np.column_stack([is_after, np.ones(len(values)), covariates])
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=1e-8)[0]
    misses = np.abs(residuals - np.median(residuals))
    is_kept = misses <= OUTLIER_SDS * np.median(misses) / 0.6745 + 1e-12 * np.abs(values).max()
    design = design[is_kept]
    values = values[is_kept]
    effects, _, rank, _ = np.linalg.lstsq(design, values, rcond=1e-8)
    residuals = values - design @ effects
    variance = residuals @ residuals / max(len(values) - rank, 1) + (1e-9 * np.abs(values).max()) ** 2
    error = np.sqrt(variance * np.linalg.pinv(design.T @ design)[0, 0])
    return Step(float(effects[0]), float(effects[0] / error) if error else 0.0, in_logs)
