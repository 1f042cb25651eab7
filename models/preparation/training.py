"""History as a method receives it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.forecast import LEVELS
from wearcast.models.core.holdout import batches_of
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.paths import white_noise
from wearcast.models.core.scale import Scale
from wearcast.models.lifetimes.distribution import LifeDistribution, fit_life_distribution
from wearcast.models.lifetimes.records import Records
from wearcast.models.preparation.index import Index
from wearcast.models.preparation.selection import FeatureScore

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

EARLY = 0.15  # of a life


@dataclass(frozen=True)
class Training:
    """Lives in the standard units of `scale`, their sensors corrected for operating conditions.

    Every life has `wear`, which fails at 1: measured, or else a health index.
    """

    lives: tuple[Life, ...]
    records: Records
    scale: Scale
    options: Options
    ranking: tuple[FeatureScore, ...] = ()
    conditions: tuple[str, ...] = ()
    wear_is_offline: bool = False  # assets in service have sensors, and seldom or never wear
    wear_is_index: bool = False
    limit_sd: float = 0.0  # spread of the wear at failure about 1
    index: Index | None = None  # that stands in for wear
    # Where assets in service have no wear of their own: the index that follows it, and each life's index
    # as fitted without that life.
    estimate: Index | None = None
    estimates: tuple[Floats, ...] = ()
    imputed_rul: Floats | None = (
        None  # (lives, LEVELS): how much longer each suspended life would have lasted
    )

    @property
    def ends(self) -> Floats:
        """Age at failure or at suspension."""
        return self.records.end

    @property
    def failed(self) -> Bools:
        return self.records.failed > 0

    @cached_property
    def batches(self) -> Ints:
        return batches_of(self.lives, self.failed)

    @cached_property
    def lifetimes(self) -> LifeDistribution:
        return fit_life_distribution(self.records, [life.mode or "" for life in self.lives])

    @property
    def signs(self) -> tuple[Floats, ...]:
        """Each life's wear as an asset in service would show it."""
        return self.estimates or tuple(life.wear for life in self.lives)

    @property
    def shows_wear(self) -> bool:
        """Whether some failed life shows its wear, or an index of it, on the way."""
        signs = (
            sign[np.isfinite(sign)] for sign, failed in zip(self.signs, self.failed, strict=True) if failed
        )
        return any(len(known) >= 2 and np.ptp(known) > 0 for known in signs)

    @property
    def completed_records(self) -> Records:
        """With each suspended life as a failure within the likely range of its end, where wear tells that."""
        if self.imputed_rul is None or not self.shows_wear:
            return self.records
        low, high = self.imputed_rul[:, np.searchsorted(LEVELS, [0.1, 0.9])].T
        records = self.records
        return replace(
            records, survived=records.survived + low, end=records.end + high, failed=np.ones(len(low))
        )

    @cached_property
    def completed_lifetimes(self) -> LifeDistribution:
        records = self.completed_records
        return self.lifetimes if records is self.records else fit_life_distribution(records)

    @property
    def is_seen_from_new(self) -> bool:
        """Whether most lives were watched from early on."""
        return bool(np.median(self.records.entry / self.ends) < EARLY)

    @property
    def start(self) -> float:
        """The age at which records usually begin."""
        return float(np.median([life.time[0] for life in self.lives]))

    def features(self, keep: int) -> tuple[str, ...]:
        """The best usable features: `keep` of them, unless the user has chosen a number."""
        usable = [score.name for score in self.ranking if score.usable]
        return tuple(usable[: self.options.selection.keep or keep])

    def wear_paths(self, signs: Sequence[Floats] = ()) -> list[tuple[Floats, Floats]]:
        """(time, wear) of each life where wear, or its sign, is known, to the first reading past its end."""
        paths = []
        for life, end, wear in zip(
            self.lives, self.ends, signs or [life.wear for life in self.lives], strict=True
        ):
            known = np.isfinite(wear)
            time = life.time[known]
            wear = wear[known]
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
