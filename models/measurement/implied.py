"""Wang's z = x + noise: each reading as the wear that it implies."""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.scale import settled
from wearcast.models.measurement.curves import Curves


def implied_wear(curves: Curves, life: Life) -> Floats:
    """Each feature read back through its curve, weighted by its precision; else the measured wear."""
    measured, *features = curves.readings(life).T
    total = np.zeros(len(life))
    weight = np.zeros(len(life))
    for values, mean, precision in zip(features, curves.mean, _precisions(curves), strict=True):
        if precision > 0:
            known = np.isfinite(values)
            total[known] += precision * _read_back(curves.grid, mean, values[known])
            weight[known] += precision
    return settled(np.divide(total, weight, out=measured.copy(), where=weight > 0))


def implied_noise(curves: Curves, gap: float) -> float:
    """The sd of white noise that says as much as `implied_wear` does, at readings `gap` apart."""
    precision = _precisions(curves).sum() / curves.redundancy
    if not precision > 0:
        return curves.wear_sd
    return float((precision * (np.tanh(gap / (2 * curves.memory)) if curves.memory > 0 else 1.0)) ** -0.5)


def _precisions(curves: Curves) -> Floats:
    slopes = (curves.mean[:, -1] - curves.mean[:, 0]) / np.ptp(curves.grid)
    return slopes**2 / np.mean(curves.sd**2, axis=1)


def _read_back(grid: Floats, mean: Floats, values: Floats) -> Floats:
    """Invert the curve, made monotonic. Beyond its ends it goes on at its mean slope."""
    span = mean[-1] - mean[0]
    curve = np.maximum.accumulate((mean - mean[0]) / span)
    shares = (values - mean[0]) / span
    return np.interp(shares, curve, grid) + (shares - shares.clip(0, curve[-1])) * np.ptp(grid)
