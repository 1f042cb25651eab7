"""Several features fused into their first principal component."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable

FUSED = "first principal component"


@storable("fusion")
@dataclass(frozen=True)
class Fusion:
    columns: tuple[str, ...]
    mean: Floats
    sd: Floats
    loadings: Floats  # unit length

    def score(self, life: Life) -> Floats:
        """Where features are missing, the least-squares score from the rest."""
        standard = (life.matrix(self.columns) - self.mean) / self.sd
        known = np.isfinite(standard)
        with np.errstate(invalid="ignore"):
            return np.nansum(standard * self.loadings, axis=1) / (known * self.loadings**2).sum(axis=1)

    def added_to(self, life: Life) -> Life:
        return replace(life, sensors={**life.sensors, FUSED: self.score(life)})


def fit_fusion(lives: Sequence[Life], columns: tuple[str, ...]) -> Fusion:
    values = np.vstack([life.matrix(columns) for life in lives])
    mean = np.nanmean(values, axis=0)
    sd = np.nanstd(values, axis=0)
    standard = np.nan_to_num((values - mean) / sd)
    loadings = np.linalg.eigh(standard.T @ standard)[1][:, -1]
    return Fusion(columns, mean, sd, loadings * (1 if loadings[0] >= 0 else -1))
