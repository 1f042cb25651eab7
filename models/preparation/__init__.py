"""From a user's readings to a method's: wild values set aside, conditions removed, standard units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools
from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.scale import Scale
from wearcast.models.core.storable import storable
from wearcast.models.preparation.conditions import Correction, fit_correction
from wearcast.models.preparation.endings import (
    check_learnable,
    endings,
    time_unit,
    usable_history,
    wear_scale,
)
from wearcast.models.preparation.index import Index, fit_health_index
from wearcast.models.preparation.screen import Screen, fit_screen
from wearcast.models.preparation.selection import score_features
from wearcast.models.preparation.training import Training

DRIVEN = ("mc-gru-pf", "lstm-pf")  # methods whose law takes load and speed


@storable("preparation")
@dataclass(frozen=True)
class Preparation:
    scale: Scale
    screen: Screen
    correction: Correction | None = None
    index: Index | None = None  # stands in for wear

    def columns(self, read: Sequence[str]) -> tuple[str, ...]:
        """The user's columns that it takes to supply those that a method reads."""
        names = [*read, *(self.index.columns if self.index else ())]
        if names and self.correction:
            names += self.correction.conditions
        return tuple(dict.fromkeys(names))

    def apply(self, life: Life, recent: Arrays | None = None) -> tuple[Life, Arrays, Bools]:
        """The prepared readings, the `recent` for the next ones, and which rows held wild values."""
        if not np.isfinite(life.time).all() or (life.time < 0).any() or (np.diff(life.time) < 0).any():
            raise InputError(f"The times of asset {life.name!r} must be ages: 0 or more, and in order.")
        life, recent, outlier = self.screen.apply(self.scale.standard(life), recent)
        if self.correction:
            life = self.correction.apply(life)
        if self.index:
            life = replace(life, wear=self.index.of(life))
        return life, recent, outlier


def prepare(
    history: Sequence[Life], options: Options, wear_is_offline: bool = False
) -> tuple[Preparation, Training]:
    lives = usable_history(history, options.threshold)
    check_learnable(history, lives, options.threshold)
    has_wear = any(np.isfinite(life.wear).any() for life in lives)
    ends, failed = endings(lives, options.threshold)
    wear_start, wear_span, limit_sd = (
        wear_scale(lives, failed, options.threshold) if has_wear else (0.0, 1.0, 0.0)
    )
    scale = Scale(1.0, wear_start, wear_span)
    scale = replace(scale, time_unit=time_unit([scale.standard(life) for life in lives], ends, failed))
    lives = [scale.standard(life) for life in lives]
    ends = scale.standard_time(ends)
    screen = fit_screen(lives)
    inputs = [name for name in (options.deng.load, options.deng.speed) if name in screen.columns]
    correction = fit_correction(lives, options.conditions, inputs)
    conditions = correction.conditions if correction else ()
    if correction:
        lives = [correction.apply(life) for life in lives]
    ranking = score_features(
        lives, failed, options.selection, [*conditions, *(inputs if options.method in DRIVEN else ())]
    )
    index = None
    if not has_wear:
        index, limit_sd = fit_health_index(lives, ends, failed, ranking, options.selection.keep)
        lives = [replace(life, wear=index.of(life)) for life in lives]
    training = Training(
        tuple(lives), ends, failed, scale, options, ranking, conditions,
        wear_is_offline=wear_is_offline and has_wear, wear_is_index=not has_wear, limit_sd=limit_sd,
    )  # fmt: skip
    return Preparation(scale, screen, correction, index), training
