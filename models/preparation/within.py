"""Statistics within lives, on a sample of history's rows. What differs only between lives is left out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.lives import Life

MOST_ROWS = 20_000
STAGE_POWERS = (1, 2, 4, 12)
BY_CHANCE = 0.002  # the p-value below which the lives agree on a trend


@dataclass(frozen=True)
class Sample:
    """Evenly spaced rows of every life."""

    lives: Sequence[Life]
    stride: int
    owner: Ints  # each row's life
    stage: Floats  # each row's age, as a share of its life's last

    @classmethod
    def of(cls, lives: Sequence[Life]) -> Sample:
        stride = sum(map(len, lives)) // MOST_ROWS + 1
        stages = [life.time[::stride] / (life.time[-1] or 1.0) for life in lives]
        owner = np.repeat(np.arange(len(lives)), list(map(len, stages)))
        return cls(lives, stride, owner, np.concatenate(stages))

    @property
    def stage_terms(self) -> Floats:
        return np.column_stack([self.stage**power for power in STAGE_POWERS])

    def rows(self, read: Callable[[Life], NDArray]) -> NDArray:
        return np.concatenate([read(life.rows(slice(None, None, self.stride))) for life in self.lives])

    def trends_with_stage(self, values: Floats) -> Bools:
        """For each column, whether it moves with the stage of life, the same way in most lives."""
        from scipy import special

        products = within(values, self.owner) * within(self.stage[:, None], self.owner)
        each_life = np.add.reduceat(products, np.flatnonzero(np.diff(self.owner, prepend=-1)))
        count = len(each_life)
        if count < 2:
            return np.zeros(values.shape[1], bool)
        error = each_life.std(axis=0, ddof=1) / np.sqrt(count)
        t_values = np.abs(each_life.mean(axis=0)) / np.maximum(error, 1e-300)
        return 2 * special.stdtr(count - 1, -t_values) < BY_CHANCE


def within(values: Floats, owner: Ints) -> Floats:
    """Less each life's own mean; a missing value becomes 0."""
    known = np.isfinite(values)
    _, starts, place = np.unique(owner, return_index=True, return_inverse=True)
    means = np.add.reduceat(np.where(known, values, 0), starts) / np.add.reduceat(1.0 * known, starts).clip(1)
    return np.where(known, values - means[place], 0)
