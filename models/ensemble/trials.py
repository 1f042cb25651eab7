"""Cross-validation inside the fit: every candidate forecasts lives that nothing in it has learned from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise, starmap
from math import ceil

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.errors import InputError, OwnModelError
from wearcast.models.core.forecast import LEVELS, Forecaster, failure_probability
from wearcast.models.core.holdout import fold_members
from wearcast.models.core.lives import Life
from wearcast.models.core.lockstep import Stages, in_lockstep
from wearcast.models.core.options import Options
from wearcast.models.ensemble.members import Members
from wearcast.models.ensemble.overrides import FILTERS, fit_overrides
from wearcast.models.filtering.random import key_of
from wearcast.models.methods import fit_method
from wearcast.models.methods.completion import completed
from wearcast.models.preparation.fitting import PreparedHistory, learn
from wearcast.models.preparation.moments import moments_of
from wearcast.models.preparation.training import Mapper, Training

ROWS_PER_LIFE = 20
MOST_ROWS = 600
MOST_PARTICLES = 400  # in a trial
BLENDED_SHARE = 0.4  # of the particles that are set
# With few failures each fold must keep most of them. With many, half teach nearly as much as all.
FOLDS_TIMES_FAILURES = 72
FEWEST_FOLDS = 2
MOST_FOLDS = 6
DRAWS = 20  # of the end of a suspended life
_Row = tuple[int, float, Floats, Floats, Floats, float]  # life, age, and the last four fields of `HeldOut`


@dataclass(frozen=True)
class HeldOut:
    """The members' forecasts of lives that they had not seen, in a row for each life and age."""

    life: Ints
    batch: Ints
    age: Floats
    lasted: Floats  # from that age until the life failed or was suspended
    failed: Bools
    weight: Floats
    rul: Floats  # (rows, members, LEVELS). The first member's stands in for one that gave none
    wear_error: Floats  # (rows, members)
    forced: Floats  # (rows, members): the weight that `Overrides` gave
    clock_sd: Floats  # by which the forecast is widened, for conditions that the fold did not hold

    def rows(self, which: Bools) -> HeldOut:
        return HeldOut(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def failures(self) -> int:
        """Those that are independent of each other."""
        return len(np.unique(self.batch[self.failed]))

    def outcomes(self, forecasts: Floats) -> Floats:
        """For each row, equally likely times left: all the same where the life failed.

        A suspended life is spread over the later part of its own forecast. So it corrects a forecast that it
        outlived, and says nothing where it was cut short too soon to tell.
        """
        suspended = np.flatnonzero(~self.failed)
        draws = np.tile(self.lasted[:, None], DRAWS if len(suspended) else 1)
        for row in suspended:
            passed = failure_probability(forecasts[row], self.lasted[row])
            levels = passed + (1 - passed) * (np.arange(DRAWS) + 0.5) / DRAWS
            draws[row] = np.fmax(np.interp(levels, LEVELS, forecasts[row]), self.lasted[row])
        return draws


@dataclass(frozen=True)
class _Fold:
    others: PreparedHistory
    held_out: list[tuple[int, Life, Ints]]  # number, readings as they came, and the rows to forecast from
    methods: Sequence[str]


def try_methods(
    history: Sequence[Life],
    cleaned: PreparedHistory,
    training: Training,
    methods: Sequence[str],
    mapper: Mapper,
) -> HeldOut | None:
    """In standard units. None with too few failures."""
    failed = training.failed
    if failed.sum() < 2:
        return None
    as_read = {life.name: life for life in history}
    moments = moments_of(training, min(ROWS_PER_LIFE * len(failed), MOST_ROWS), earliest=0.2)
    rows = {
        k: kept
        for k, rows in moments.by_life
        if len(kept := rows[cleaned.lives[k].time[rows] < cleaned.records.end[k]])
    }
    quick = replace(cleaned, options=_with_particles(cleaned.options, MOST_PARTICLES))
    count = min(max(ceil(FOLDS_TIMES_FAILURES / failed.sum()), FEWEST_FOLDS), MOST_FOLDS)
    folds = [
        _Fold(
            quick.only(np.setdiff1d(np.arange(len(failed)), group)),
            [(k, as_read[training.lives[k].name], rows[k]) for k in group.tolist() if k in rows],
            methods,
        )
        for group in fold_members(failed, count, training.batches)
    ]
    found = [row for part in mapper(_try_fold, folds if rows else []) for row in part]
    if not found:
        return None
    life, age, rul, wear_error, forced, clock_sd = map(np.array, zip(*found, strict=True))
    held_out = HeldOut(
        life=life,
        batch=training.batches[life],
        age=age,
        lasted=cleaned.records.end[life] - age,
        failed=failed[life],
        weight=moments.weight[np.searchsorted(moments.life, life)],
        rul=np.where(np.isnan(rul), rul[:, :1], rul),
        wear_error=wear_error,
        forced=forced,
        clock_sd=clock_sd,
    )
    held_out = held_out.rows(np.isnan(held_out.rul).sum(axis=(1, 2)) == 0)
    return held_out if held_out.failures else None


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


def filter_alone(names: Sequence[str]) -> Floats:
    """Weights that hear only the particle filter, or without one the first member."""
    return np.eye(len(names))[np.argmax(np.isin(names, FILTERS))]


def _with_particles(options: Options, most: int) -> Options:
    return replace(options, filter=replace(options.filter, particles=min(options.filter.particles, most)))


def _try_fold(fold: _Fold) -> list[_Row]:
    try:
        preparation, training = learn(fold.others)
    except InputError:  # too little is left of history without these lives
        return []
    fitted = {k: member for k, member in enumerate(fit_members(fold.methods, training)) if member}
    if not fitted:
        return []
    members = Members(
        names=tuple(fold.methods[k] for k in fitted),
        members=tuple(fitted.values()),
        wear_weights=filter_alone([fold.methods[k] for k in fitted]),
        wear_sd=0.0,
        wear_is_offline=training.wear_is_offline,
    )
    overrides = fit_overrides(training)
    clock = preparation.clock

    def replaying(number: int, life: Life, rows: Ints) -> Stages[list[_Row]]:
        shown = life.without_wear() if training.wear_is_offline else life
        cleaned = preparation.clean(shown.rows(slice(rows[-1] + 1))).life
        key = key_of(training.options.seed, life.name)
        true_wear = training.scale.standard(life).interpolated_wear()
        state = stage_states = None
        found = list[_Row]()
        for seen, stop in pairwise([0, *(rows + 1)]):
            readings, stage_states = preparation.to_model_inputs(
                cleaned.rows(slice(seen, stop)), stage_states
            )
            state, _ = yield from members.updating(state, readings, key)
            predictions = yield from members.predictions(state, key)
            age = cleaned.time[stop - 1]
            pace = age / readings.time[-1] if readings.time[-1] else 1
            rul = np.full((len(fold.methods), len(LEVELS)), np.nan)
            wear_error = np.full(len(fold.methods), np.nan)
            for k, prediction in zip(fitted, predictions.values(), strict=True):
                rul[k] = prediction.rul * pace
                wear_error[k] = prediction.wear[1] - true_wear[stop - 1]
            clock_sd = clock.extra_sd(stage_states["clock"], None) if clock else 0.0
            forced = overrides.forced(fold.methods, state, members.wear_now(state, predictions)[1])
            found.append((number, age, rul, wear_error, forced, clock_sd))
        return found

    return [row for rows in in_lockstep(starmap(replaying, fold.held_out)) for row in rows]
