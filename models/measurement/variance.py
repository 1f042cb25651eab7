"""Measurement variance as a function of wear (Deng et al. 2020, eqs. 15 and 16)."""

import numpy as np

from wearcast.models.core.arrays import Floats

BANDWIDTH = 0.08  # of the range of wear


def measurement_variance(
    wear: Floats, residuals: Floats, model_variance: Floats, grid: Floats, pooled_share: float = 0.0
) -> Floats:
    """ε² at each wear of an even `grid`, shape (grid, features), from held-out `residuals` (n, features).

    It is the local mean of residual² − σ², σ² being the `model_variance` at each sample. Eq. 16 clips every
    sample at zero, which biases the mean upward, so here only the mean is clipped. `pooled_share` blends in
    the mean over all wear, for when few assets make the local mean a matter of luck.
    """
    known = np.isfinite(residuals)
    excess = np.where(known, residuals**2 - model_variance, 0.0)
    cells = np.rint(np.interp(wear, grid, np.arange(len(grid)))).astype(int)
    sums, counts = np.zeros((2, len(grid), residuals.shape[1]))
    np.add.at(sums, cells, excess)
    np.add.at(counts, cells, known)
    nearness = np.exp(-0.5 * ((grid[:, None] - grid) / (BANDWIDTH * np.ptp(grid))) ** 2)
    pooled = sums.sum(axis=0) / counts.sum(axis=0).clip(1)
    # The pooled mean counts as one more sample everywhere, and so takes over where there are none.
    local = (nearness @ sums + pooled) / (nearness @ counts + 1)
    return np.maximum((1 - pooled_share) * local + pooled_share * pooled, 0.0)
