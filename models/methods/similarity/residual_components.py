"""Clues: the few main ways in which sensors differ between lives that are equally worn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.kernels import kernel
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import binned
from wearcast.models.core.storable import storable
from wearcast.models.methods.similarity.library import CLUES
from wearcast.models.preparation.index import Standardiser, fit_standardiser
from wearcast.models.preparation.training import Training

MOST_COLUMNS = 60
STAGES = 10  # of a life. Means over so few leave out a sensor's noise
CLUE_SD = 0.2  # as in the fleets that the network learned on
FURTHEST = 5.0  # sds


@storable("clues")
@dataclass(frozen=True)
class ResidualComponents:
    standardiser: Standardiser
    loadings: Floats  # (columns, clues)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.standardiser.columns

    def of(self, life: Life) -> Floats:
        """A missing sensor counts as history's mean, unless all are missing."""
        return _projected(self.standardiser.of(life), self.loadings)


@kernel
def _projected(values: Floats, loadings: Floats) -> Floats:
    components = np.empty((len(values), loadings.shape[1]))
    for k in range(len(values)):
        for c in range(loadings.shape[1]):
            total = 0.0
            count = 0
            for j in range(len(loadings)):
                if not np.isnan(values[k, j]):
                    total = total + min(max(values[k, j], -FURTHEST), FURTHEST) * loadings[j, c]
                    count = count + 1
            components[k, c] = total if count else np.nan
    return components


def fit_residual_components(training: Training, lives: Ints) -> ResidualComponents:
    """The principal components of what wear leaves unexplained. No life's end has a say in them.

    Where the sensors stand in for wear, they have been heard already.
    """
    is_heard = training.wear_is_index or training.wear_is_offline
    columns = () if is_heard else (*training.features(MOST_COLUMNS), *training.conditions)
    standardiser = fit_standardiser(training.lives, columns)
    parts = []
    for k in lives:
        life = training.lives[k]
        sign = training.signs[k]
        rows = np.isfinite(sign) & (life.time <= training.ends[k])
        values = np.column_stack([sign, standardiser.of(life).clip(-FURTHEST, FURTHEST)])
        parts.append(binned(life.time[rows], values[rows], STAGES)[1])
    means = np.nan_to_num(np.vstack(parts))
    curve = np.vander(means[:, 0].clip(-0.5, 1.5), 3)
    values = means[:, 1:]
    unexplained = values - curve @ np.linalg.lstsq(curve, values)[0]
    _, sizes, axes = np.linalg.svd(unexplained, full_matrices=False)
    axes = axes[sizes > 0.02 * np.sqrt(len(values))][:CLUES].T
    axes = axes * np.sign(axes.sum(axis=0) + 1e-9)
    return ResidualComponents(
        standardiser, np.ascontiguousarray(axes * CLUE_SD / (values @ axes).std(axis=0))
    )
