"""Cross-validation inside the fit: every candidate forecasts lives that nothing in it has learned from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise, starmap

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools, Floats, Ints
from wearcast.models.core.errors import InputError, OwnModelError
from wearcast.models.core.forecast import LEVELS, Forecaster, predicting, updating
from wearcast.models.core.holdout import fold_members
from wearcast.models.core.lives import Life
from wearcast.models.core.lockstep import Stages, in_lockstep
from wearcast.models.core.options import Options
from wearcast.models.filtering.random import key_of
from wearcast.models.methods import fit_method
from wearcast.models.methods.completion import completed
from wearcast.models.preparation.fitting import Mended, learn
from wearcast.models.preparation.moments import moments_of
from wearcast.models.preparation.training import Mapper, Training

ROWS_PER_LIFE = 20
MOST_ROWS = 600
MOST_PARTICLES = 400  # in a trial
BLENDED_SHARE = 0.4  # of the particles that are set
_Row = tuple[int, float, Floats, Floats]  # life, age, and each member's forecast and error of wear


@dataclass(frozen=True)
class HeldOut:
    """The members' forecasts of lives that they had not seen, in a row for each life and age."""

    life: Ints
    batch: Ints
    age: Floats
    lasted: Floats  # from that age until the life failed or was suspended
    failed: Bools
    weight: Floats
    rul: Floats  # (rows, members, LEVELS); NaN where a member had nothing to say
    wear_error: Floats  # (rows, members)

    def rows(self, which: Bools) -> HeldOut:
        return HeldOut(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def failures(self) -> int:
        """Those that are independent of each other."""
        return len(np.unique(self.batch[self.failed]))


@dataclass(frozen=True)
class _Fold:
    others: Mended
    held_out: list[tuple[int, Life, Ints]]  # number, readings as they came, and the rows to forecast from
    methods: Sequence[str]


def try_methods(
    history: Sequence[Life], mended: Mended, training: Training, methods: Sequence[str], mapper: Mapper
) -> HeldOut | None:
    """In standard units. None with too few failures."""
    failed, as_read = training.failed, {life.name: life for life in history}
    if failed.sum() < 2:
        return None
    moments = moments_of(training, min(ROWS_PER_LIFE * len(failed), MOST_ROWS), earliest=0.2)
    rows = {
        k: kept
        for k, rows in moments.by_life
        if len(kept := rows[mended.lives[k].time[rows] < mended.records.end[k]])
    }
    quick = replace(mended, options=_with_particles(mended.options, MOST_PARTICLES))
    groups = 4 if failed.sum() > 12 or len(methods) == 1 else 6  # one factor needs fewer than weights do
    folds = [
        _Fold(
            quick.only(np.setdiff1d(np.arange(len(failed)), group)),
            [(k, as_read[training.lives[k].name], rows[k]) for k in group.tolist() if k in rows],
            methods,
        )
        for group in fold_members(failed, groups, training.batches)
    ]
    found = [row for part in mapper(_try_fold, folds if rows else []) for row in part]
    if not found:
        return None
    life, age, rul, wear_error = map(np.array, zip(*found, strict=True))
    weight = moments.weight[np.searchsorted(moments.life, life)]
    return HeldOut(
        life,
        training.batches[life],
        age,
        mended.records.end[life] - age,
        failed[life],
        weight,
        rul,
        wear_error,
    )


def fit_members(names: Sequence[str], training: Training) -> list[Forecaster | None]:
    """None for a method that this history cannot support."""
    if training.failed.any() and len(names) > 1:
        # Averaged with other methods, a filter's sampling noise hardly shows.
        most = max(int(BLENDED_SHARE * training.options.filter.particles), MOST_PARTICLES)
        training = completed(replace(training, options=_with_particles(training.options, most)))

    def attempt(name: str) -> Forecaster | None:
        try:
            return fit_method(name, training)
        except OwnModelError:
            raise
        except InputError:
            return None

    return [attempt(name) for name in names]


def _with_particles(options: Options, most: int) -> Options:
    return replace(options, filter=replace(options.filter, particles=min(options.filter.particles, most)))


def _try_fold(fold: _Fold) -> list[_Row]:
    try:
        preparation, training = learn(fold.others)
    except InputError:  # too little is left of history without these lives
        return []
    members = {k: member for k, member in enumerate(fit_members(fold.methods, training)) if member}

    def replaying(number: int, life: Life, rows: Ints) -> Stages[list[_Row]]:
        shown = life.without_wear() if training.wear_is_offline else life
        mended = preparation.mend(shown.rows(slice(rows[-1] + 1))).life
        readings, key = preparation.express(mended)[0], key_of(training.options.seed, life.name)
        true_wear = training.scale.standard(life).interpolated_wear()
        states, found = dict[int, Arrays](), list[_Row]()
        for seen, stop in pairwise([0, *(rows + 1)]):
            rul, wear = np.full((len(fold.methods), len(LEVELS)), np.nan), np.full(len(fold.methods), np.nan)
            age, own_age = mended.time[stop - 1], readings.time[stop - 1]
            news = readings.rows(slice(seen, stop))
            for k, member in members.items():
                states[k], _ = yield from updating(member, states.get(k), news, key)
                prediction = yield from predicting(member, states[k], key)
                rul[k], wear[k] = prediction.rul * (age / own_age if own_age else 1), prediction.wear[1]
            found.append((number, age, rul, wear - true_wear[stop - 1]))
        return found

    return [row for rows in in_lockstep(starmap(replaying, fold.held_out if members else ())) for row in rows]
