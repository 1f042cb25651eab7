"""The paced filter of stored models, whose first cloud comes from approximate quantiles.

They differ from SciPy's by a ten-thousandth, which is enough for resampling to pick other particles.
"""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.storable import storable
from wearcast.models.filtering.pacing import PacedFilter


@storable("paced-filter")
@dataclass(frozen=True)
class ApproximatePacedFilter(PacedFilter):
    @staticmethod
    def student_quantiles(freedom: float, levels: Floats) -> Floats:
        scores = np.sinh(np.linspace(-1, 1, 8001) * np.arcsinh(1e4))
        density = np.exp(-(freedom + 1) / 2 * np.log1p(scores**2 / freedom)) * np.hypot(1, scores)
        below = np.cumsum(density) - density / 2
        return np.interp(levels, below / density.sum(), scores)
