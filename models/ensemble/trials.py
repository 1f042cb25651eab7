"""Cross-validation inside the fit: every candidate forecasts lives that nothing in it has seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Phase
from wearcast.models.core.holdout import common_ages, fold_members, origins
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.ensemble.pooling import HeldOut
from wearcast.models.filtering.random import key_of
from wearcast.models.methods import fit_method
from wearcast.models.preparation import prepare
from wearcast.models.preparation.training import Mapper, Training

AGES = 24
MOST_LIVES = 100  # replayed, over all folds
MOST_READINGS = 200_000  # likewise
MOST_PARTICLES = 500


@dataclass(frozen=True)
class _Fold:
    others: list[Life]
    held_out: list[tuple[int, Life, float]]  # number, life, and age at failure
    methods: Sequence[str]
    options: Options
    wear_is_offline: bool
    ages: Floats
    whole: tuple[float, float]  # time unit and wear span of the whole history


def try_methods(
    history: Sequence[Life], training: Training, methods: Sequence[str], mapper: Mapper
) -> HeldOut | None:
    """In the standard units of `training`, which was prepared from `history`. None with too few failures."""
    failed, scale = training.failed, training.scale
    if failed.sum() < 2:
        return None
    by_name = {life.name: life for life in history}
    lives = [by_name[life.name] for life in training.lives]
    groups = fold_members(failed, 4 if failed.sum() > 12 else 6)
    each = max(min(MOST_LIVES, int(MOST_READINGS / np.mean([len(life) for life in lives]))) // len(groups), 1)
    particles = min(training.options.filter.particles, MOST_PARTICLES)
    options = replace(training.options, filter=replace(training.options.filter, particles=particles))
    folds = [
        _Fold(
            [life for k, life in enumerate(lives) if k not in group],
            [(k, lives[k], training.ends[k]) for k in group if failed[k]][:each],
            methods, options, training.wear_is_offline, common_ages(training.ends[failed], AGES),
            (scale.time_unit, scale.wear_span),
        )
        for group in groups
    ]  # fmt: skip
    rows = [row for part in mapper(_try_fold, folds) for row in part]
    if not rows:
        return None
    life, age, true_rul, rul, wear_error, quiet = (np.array(column) for column in zip(*rows, strict=True))
    return HeldOut(life, age, true_rul, rul.transpose(1, 0, 2), wear_error.T, quiet)


def _try_fold(fold: _Fold) -> list[tuple[int, float, float, Floats, Floats, bool]]:
    try:
        preparation, training = prepare(fold.others, fold.options, fold.wear_is_offline)
        forecasters = [fit_method(name, training) for name in fold.methods]
    except InputError:  # too little is left of history without these lives
        return []
    in_time, in_wear = np.array([training.scale.time_unit, training.scale.wear_span]) / fold.whole
    rows = []
    for number, life, end in fold.held_out:
        life, key = preparation.apply(life)[0], key_of(fold.options.seed, life.name)
        shown, true_wear = life.without_wear() if fold.wear_is_offline else life, life.interpolated_wear()
        states: list[Arrays] = []
        stops = origins(life.time * in_time, end, fold.ages)
        for seen, stop in pairwise([0, *stops]):
            readings = shown.rows(slice(seen, stop))
            states = [
                f.update(states[k] if seen else None, readings, key)[0] for k, f in enumerate(forecasters)
            ]
            predictions = [f.predict(state, key) for f, state in zip(forecasters, states, strict=True)]
            age, rul = (
                life.time[stop - 1] * in_time,
                np.array([prediction.rul for prediction in predictions]) * in_time,
            )
            errors = np.array([prediction.wear[1] - true_wear[stop - 1] for prediction in predictions]) * abs(
                in_wear
            )
            rows.append(
                (
                    number,
                    age,
                    end - age,
                    rul,
                    errors,
                    any(prediction.phase is Phase.QUIET for prediction in predictions),
                )
            )
    return rows
