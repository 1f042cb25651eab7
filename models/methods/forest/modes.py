"""Which failure mode an asset is heading for, by the modes of the lives that read like it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.storable import storable
from wearcast.models.methods.forest.growing import grow_on_lives
from wearcast.models.methods.forest.trees import Trees
from wearcast.models.preparation.training import Training

TREES = 20  # for each mode


@storable("forest-modes")
@dataclass(frozen=True)
class Modes:
    names: tuple[str, ...]
    forests: tuple[Trees, ...]  # each tells one mode from the rest
    is_mode: Floats  # (modes, moments)

    def chances(self, features: Floats) -> dict[str, float]:
        votes = [
            trees.moments(features[None], own)[0, 0] + 1e-9
            for trees, own in zip(self.forests, self.is_mode, strict=True)
        ]
        return {name: float(vote / sum(votes)) for name, vote in zip(self.names, votes, strict=True)}


def fit_modes(training: Training, features: Floats, life: Ints) -> Modes | None:
    """From the moments of the failed lives. None unless they failed in several ways."""
    failed = training.failed[life]
    mode = np.array([one.mode or "" for one in training.lives])[life[failed]]
    if len(names := np.unique(mode)) < 2:
        return None
    is_mode = 1.0 * (mode == names[:, None])
    forests = (
        grow_on_lives(features[failed], own, life[failed], training.options.seed, TREES) for own in is_mode
    )
    return Modes(tuple(names.tolist()), tuple(forests), is_mode)
