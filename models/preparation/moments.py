"""The moments of history that a method learns from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.preparation.training import Training

GOLDEN = 0.6180339887  # its multiples spread evenly over 0 to 1
FAILED_SHARE = 0.15  # failed lives give at least this many moments for each of a suspended one
MOST_DENSITY = 20.0


@dataclass(frozen=True)
class Moments:
    by_life: list[tuple[int, Ints]]  # each life's number, and its chosen rows
    life: Ints
    age: Floats
    weight: Floats  # under 1 in failed lives, where those are rare and so were sampled more densely


def moments_of(training: Training, most: int, earliest: float = 0.0) -> Moments:
    """At ages common to all lives, since picking by a life's length would bias what follows an age."""
    ends = training.ends
    failed = training.failed
    # Ages are spread evenly up to the knee, and in proportion beyond it.
    knee = 0.5 * np.quantile(ends[failed] if failed.any() else ends, 0.1)
    first = np.maximum([life.time[0] for life in training.lives], 2 * earliest * knee)
    starts = np.log1p(first / knee)
    stops = np.log1p(ends / knee)
    spans = np.maximum(stops - starts, 0)
    by_life = []
    density = np.where(
        failed, max(FAILED_SHARE * spans[~failed].sum() / max(spans[failed].sum(), 1e-9), 1), 1
    )
    density = np.minimum(density, MOST_DENSITY)
    strides = max(spans @ density / most, 1e-9) / density
    for k, (life, stride) in enumerate(zip(training.lives, strides, strict=True)):
        ages = knee * np.expm1(np.arange(starts[k] + k * GOLDEN % 1 * stride, stops[k], stride))
        if len(rows := np.unique(np.searchsorted(life.time, ages, side="right").clip(1) - 1)):
            by_life.append((k, rows))
    by_life = by_life or [(k, np.zeros(1, np.int64)) for k in range(len(ends))]
    owner = np.concatenate([np.full(len(rows), k) for k, rows in by_life])
    age = np.concatenate([training.lives[k].time[rows] for k, rows in by_life])
    return Moments(by_life, owner, age, 1 / density[owner])
