"""Kernel ridge regression on the forest's features.

Trees average a few lives at a time, and in steps. A smooth fit errs in other ways, so the mean of the two
errs less.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.storable import storable

FOLDS = 5  # of lives, which choose the penalty
LANDMARKS = 200  # moments that stand for all (Nyström's method)
PENALTIES = np.geomspace(0.003, 3, 10)  # for each life
FURTHEST = 4.0  # sds from the mean
REACH = 1.2  # of the kernel, in distances between typical moments
LINEAR_SHARE = 0.1


@storable("kernel-smoother")
@dataclass(frozen=True)
class Smoother:
    means: Floats
    sds: Floats
    emphasis: Floats  # on each feature, in distances
    landmarks: Floats
    weights: Floats
    level: float = 0.0

    def placed(self, features: Floats) -> Floats:
        return ((features - self.means) / self.sds).clip(-FURTHEST, FURTHEST) * self.emphasis

    def likeness(self, places: Floats) -> Floats:
        """To each landmark: Matérn's kernel of order 3/2, and a linear one for trends."""
        products = places @ self.landmarks.T
        squares = (places**2).sum(axis=1)[:, None] + (self.landmarks**2).sum(axis=1) - 2 * products
        distance = np.sqrt(np.maximum(squares, 0)) / REACH
        return (1 + distance) * np.exp(-distance) + LINEAR_SHARE * products

    def at(self, features: Floats) -> float:
        return float(self.level + self.likeness(self.placed(features[None]))[0] @ self.weights)


def fit_smoother(
    features: Floats, emphasis: Floats, target: Floats, life: Ints, weight: Floats
) -> Smoother | None:
    """None with too few lives to choose a penalty by."""
    lives, fold = np.unique(life, return_inverse=True)
    if len(lives) < FOLDS:
        return None
    level = float(np.average(target, weights=weight))
    blank = Smoother(features.mean(axis=0), features.std(axis=0) + 1e-9, emphasis, features, target, level)
    places = blank.placed(features)
    chosen = np.unique(np.linspace(0, len(places) - 1, LANDMARKS).astype(int))
    blank = replace(blank, landmarks=places[chosen])
    likeness = blank.likeness(places)
    sizes, axes = np.linalg.eigh(likeness[chosen])
    whitening = axes[:, sizes > 1e-6 * sizes[-1]] / np.sqrt(sizes[sizes > 1e-6 * sizes[-1]])
    design, target = np.sqrt(weight)[:, None] * (likeness @ whitening), np.sqrt(weight) * (target - level)
    gram, pull, penalties = design.T @ design, design.T @ target, PENALTIES * weight.sum() / len(lives)
    errors = np.zeros(len(penalties))
    for own in (fold % FOLDS == k for k in range(FOLDS)):
        sizes, axes = np.linalg.eigh(gram - design[own].T @ design[own])
        fits = axes @ (
            (axes.T @ (pull - design[own].T @ target[own]))[:, None] / (sizes[:, None] + penalties)
        )
        errors += np.abs(design[own] @ fits - target[own, None]).sum(axis=0)
    fit = np.linalg.solve(gram + penalties[errors.argmin()] * np.eye(len(gram)), pull)
    return replace(blank, weights=whitening @ fit)
