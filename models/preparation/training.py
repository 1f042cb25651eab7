"""History as a method receives it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.paths import white_noise
from wearcast.models.core.scale import Scale
from wearcast.models.preparation.selection import FeatureScore

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Training:
    """Lives in the standard units of `scale`, their sensors corrected for operating conditions.

    Every life has `wear`, which fails at 1: measured, or else a health index.
    """

    lives: tuple[Life, ...]
    ends: Floats  # age at failure or at suspension
    failed: Bools
    scale: Scale
    options: Options
    ranking: tuple[FeatureScore, ...] = ()
    conditions: tuple[str, ...] = ()
    wear_is_offline: bool = False  # assets in service have sensors, and seldom or never wear
    wear_is_index: bool = False
    limit_sd: float = 0.0  # spread of the wear at failure about 1

    @property
    def start(self) -> float:
        """The age at which records usually begin."""
        return float(np.median([life.time[0] for life in self.lives]))

    def features(self, keep: int) -> tuple[str, ...]:
        """The best usable features: `keep` of them, unless the user has chosen a number."""
        usable = [score.name for score in self.ranking if score.usable]
        return tuple(usable[: self.options.selection.keep or keep])

    def wear_paths(self) -> list[tuple[Floats, Floats]]:
        """(time, wear) of each life where wear is known, up to the first reading past its end."""
        paths = []
        for life, end in zip(self.lives, self.ends, strict=True):
            known = np.isfinite(life.wear)
            time, wear = life.time[known], life.wear[known]
            stop = np.searchsorted(time, end) + 1
            paths.append((time[:stop], wear[:stop]))
        return paths

    def wear_noise(self) -> float:
        """Standard deviation of a wear reading."""
        return white_noise(self.wear_paths())

    def pairs(self, columns: tuple[str, ...]) -> list[tuple[Floats, Floats, Floats]]:
        """(time, wear, features) of each life, with sparse wear interpolated between its measurements."""
        pairs = []
        for life in self.lives:
            wear = life.interpolated_wear()
            known = np.isfinite(wear)
            if known.any():
                pairs.append((life.time[known], wear[known], life.matrix(columns)[known]))
        return pairs
