"""Fit the preparation on history, and put history in the form that methods learn from."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wearcast.models.core.arrays import Ints
from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.scale import Scale, settled
from wearcast.models.lifetimes.records import Records
from wearcast.models.preparation import Preparation
from wearcast.models.preparation.acceleration import fit_clock, own_ages
from wearcast.models.preparation.clock import Clock
from wearcast.models.preparation.conditions import fit_correction
from wearcast.models.preparation.dropouts import Fault
from wearcast.models.preparation.endings import (
    check_learnable,
    endings,
    records_of,
    time_unit,
    usable_history,
    wear_scale,
)
from wearcast.models.preparation.gauge import fit_gauge
from wearcast.models.preparation.health import fit_health
from wearcast.models.preparation.hindsight import clean_history
from wearcast.models.preparation.index import Index, fit_standardiser
from wearcast.models.preparation.leaks import find_leaks
from wearcast.models.preparation.regimes import (
    Regime,
    Regimes,
    code_columns,
    find_regimes,
    with_codes_in_words,
)
from wearcast.models.preparation.selection import FeatureScore, score_features
from wearcast.models.preparation.steps import Steps, fit_steps
from wearcast.models.preparation.symptoms import unrelated_sensors
from wearcast.models.preparation.training import Training

DRIVEN = ("mc-gru-pf", "lstm-pf")  # methods whose law takes load and speed
ON_OWN_CLOCK = ("auto", "fleet-pf", "forest", "onset", "similarity")
LEAST_WATCHED = 0.25  # of a typical life: shorter glimpses do not show how wear advances over one
MOST_COLUMNS = 200  # in an index
_SET_ASIDE = {
    Fault.CODE: "dropout codes",
    Fault.AT_REST: "readings at standstill",
    Fault.STUCK: "stuck values",
    Fault.OUTLIER: "outliers or excursions that recovered",
}


@dataclass(frozen=True)
class PreparedHistory:
    """History after the stages that all folds of a cross-validation share, in standard units."""

    preparation: Preparation
    lives: tuple[Life, ...]
    records: Records
    options: Options
    wear_is_offline: bool
    has_wear: bool
    limit_sd: float
    leaks: tuple[str, ...]
    notes: tuple[str, ...]
    regimes: tuple[Regime, ...] = ()  # any of them may drive the clock
    unrelated: Mapping[str, str] = field(
        default_factory=dict
    )  # sensors that do not tell of this part, and why

    def only(self, which: Ints) -> PreparedHistory:
        return replace(self, lives=tuple(self.lives[k] for k in which), records=self.records.rows(which))


def prepare(
    history: Sequence[Life], options: Options, wear_is_offline: bool = False
) -> tuple[Preparation, Training]:
    return learn(prepare_history(history, options, wear_is_offline))


def credible_history(
    history: Sequence[Life], threshold: float | None, correct: Callable[[Life], Life] | None = None
) -> tuple[list[Life], Preparation, list[str]]:
    """The usable lives in order of name, cleaned with hindsight; and what was set aside."""
    history = sorted((life for life in history if len(life)), key=lambda life: life.name)
    for life in history:
        if life.time[0] < 0:
            raise InputError(f"Asset {life.name!r} has the time {life.time[0]:g}. Time is age: 0 or more.")
    if not history:
        return [], Preparation(Scale()), []
    cleaned, dropouts, counts = clean_history(history, threshold, correct)
    lives = usable_history(cleaned, threshold)
    rows = [f"{counts[fault]:,} with {what}" for fault, what in _SET_ASIDE.items() if counts[fault]]
    notes = [f"Values were set aside in rows of history: {', '.join(rows)}."] if rows else []
    if left_out := sorted({life.name for life in history} - {life.name for life in lives}):
        notes.append(
            f"Left out, having no age or no wear reading short of the threshold: {', '.join(left_out[:10])}."
        )
    return lives, Preparation(Scale(), dropouts=dropouts), notes


def prepare_history(
    history: Sequence[Life], options: Options, wear_is_offline: bool = False
) -> PreparedHistory:
    lives, preparation, notes, regimes = _credible_with_regimes(history, options)
    has_wear = any(np.isfinite(life.wear).any() for life in lives)
    ends, failed = endings(lives, options.threshold)
    if leaks := find_leaks(lives, ends, failed):
        notes.append(f"Left out, since only the end of each life could have told them: {', '.join(leaks)}.")
        lives = [
            replace(life, sensors={k: v for k, v in life.sensors.items() if k not in leaks}) for life in lives
        ]
    wear_start, wear_span, limit_sd = (
        wear_scale(lives, failed, options.threshold) if has_wear else (0.0, 1.0, 0.0)
    )
    records = records_of(lives, ends, failed)
    scale = Scale(1.0, wear_start, wear_span)
    scale = replace(scale, time_unit=time_unit([scale.standard(life) for life in lives], records))
    lives = [scale.standard(life) for life in lives]
    ages = (scale.standard_time(age) for age in (records.end, records.entry, records.survived))
    records = Records.of(next(ages), failed, *ages)

    correction = fit_correction(lives, options.conditions, _inputs(lives, options), regimes.shifting)
    conditions = [
        *(options.conditions or ()),
        *(correction.conditions if correction else ()),
        *_inputs(lives, options),
    ]
    lives = [correction.apply(life) for life in lives] if correction else lives
    steps = fit_steps(lives, conditions)
    assert preparation.dropouts
    is_set = np.maximum(preparation.dropouts.is_set, np.isin(["", *preparation.dropouts.columns], conditions))
    preparation = Preparation(
        scale=scale,
        correction=correction,
        dropouts=replace(preparation.dropouts, is_set=is_set),
        steps=steps,
        gauge=fit_gauge(lives) if has_wear and not wear_is_offline else None,
    )
    return PreparedHistory(
        preparation=preparation,
        lives=tuple(_rebased(life, steps) for life in lives),
        records=records,
        options=options,
        wear_is_offline=wear_is_offline and has_wear,
        has_wear=has_wear,
        limit_sd=limit_sd,
        leaks=tuple(leaks),
        notes=(*regimes.notes, *notes),
        regimes=regimes.taken,
        unrelated=unrelated_sensors(lives, failed, options.selection.sensors, conditions),
    )


def _credible_with_regimes(
    history: Sequence[Life], options: Options
) -> tuple[list[Life], Preparation, list[str], Regimes]:
    """Regimes are found in cleaned readings. Once they are known, the readings are cleaned better."""
    candidates = code_columns(history, options.conditions)
    credible = credible_history(with_codes_in_words(history, candidates), options.threshold)
    check_learnable(history, credible[0], options.threshold)
    regimes = find_regimes(credible[0], options.conditions, candidates)
    codes = [regime.name for regime in regimes.taken if regime.is_code]
    names = [regime.name for regime in regimes.shifting]
    rough = fit_correction(credible[0], names, regimes=regimes.shifting)
    if rough or len(codes) < len(candidates):
        correct = rough.apply if rough else None
        credible = credible_history(with_codes_in_words(history, codes), options.threshold, correct)
    return *credible, regimes


def learn(
    history: PreparedHistory, ranking: Sequence[FeatureScore] | None = None
) -> tuple[Preparation, Training]:
    """The stages that learn from how the lives ended. A `ranking` saves making one."""
    lives = history.lives
    records = history.records
    options = history.options
    shared = history.preparation
    named = options.conditions or ()
    clock = None
    conditions = shared.correction.conditions if shared.correction else ()
    if (options.method in ON_OWN_CLOCK or options.is_regression) and options.conditions != ():
        has_threshold = options.threshold is not None
        clock = fit_clock(lives, records, [*named, *conditions], named, has_threshold, history.regimes)
    if clock:
        lives, records = _on_own_clock(lives, records, clock)
    if ranking is None:
        inputs = _inputs(lives, options) if options.method in DRIVEN else ()
        no_signs = [*conditions, *named, *inputs]
        ranking = score_features(lives, records.failed > 0, options.selection, no_signs, history.unrelated)
    training = Training(
        lives,
        records,
        shared.scale,
        options,
        tuple(ranking),
        conditions,
        limit_sd=history.limit_sd,
        wear_is_offline=history.wear_is_offline,
        wear_is_index=not history.has_wear,
    )
    if not history.has_wear:
        training = _with_health_index(training)
    elif history.wear_is_offline and (columns := training.features(MOST_COLUMNS)) and records.failed.any():
        health = fit_health(lives, records, columns, follows_wear=True)
        training = replace(training, estimate=health.index, estimates=health.held_out)
    corrected = shared.correction.regimes if shared.correction and training.features(1) else ()
    read = {regime.name for regime in corrected} | {one.name for one in (clock.drivers if clock else ())}
    regimes = tuple(regime for regime in history.regimes if regime.name in read)
    return replace(shared, index=training.index, clock=clock, regimes=regimes), training


def _with_health_index(training: Training) -> Training:
    """Where no sensor varies, or failures were only glimpsed, the index is blank."""
    lives = training.lives
    records = training.records
    columns = training.features(MOST_COLUMNS)
    if not training.failed.any():
        raise InputError(
            "No life in history has failed, and no wear is measured: there is nothing to learn from."
        )
    watched = 1 - np.array([life.time[0] for life in lives]) / records.end
    if not columns or np.median(watched[training.failed]) <= LEAST_WATCHED:
        return replace(training, index=Index(fit_standardiser(lives, ()), np.empty(0), np.empty(0), 0.0))
    health = fit_health(lives, records, columns)
    lives = tuple(replace(life, wear=wear) for life, wear in zip(lives, health.held_out, strict=True))
    return replace(training, lives=lives, index=health.index, limit_sd=health.failure_sd)


def _inputs(lives: Sequence[Life], options: Options) -> list[str]:
    return [name for name in (options.deng.load, options.deng.speed) if name and name in lives[0].sensors]


def _rebased(life: Life, steps: Steps) -> Life:
    """Its sensors without the steps that were more likely a sensor's than the asset's.

    Wear stands as measured.
    """
    without_steps, running_state, fork = steps.apply(life, None)
    if fork < 0 or steps.chance_as_read(running_state, steps.columns) > 0.5:
        return life
    return replace(without_steps, wear=life.wear)


def _on_own_clock(lives: Sequence[Life], records: Records, clock: Clock) -> tuple[tuple[Life, ...], Records]:
    owns = tuple(clock.apply(life, None)[0] for life in lives)
    ages = np.column_stack([records.end, records.entry, records.survived])
    end, entry, survived = settled(
        np.array([own_ages(*each) for each in zip(ages, lives, owns, strict=True)])
    ).T
    return owns, Records.of(end, records.failed, entry, survived)
