"""From history to a prognoser."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wearcast.models.core.forecast import Forecaster
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.ensemble.auto import fit_auto
from wearcast.models.methods import fit_method
from wearcast.models.own import calls
from wearcast.models.own.options import parts_of, plain
from wearcast.models.preparation import Preparation
from wearcast.models.preparation.conditions import unused_condition_notes
from wearcast.models.preparation.fitting import PreparedHistory, learn, prepare_history
from wearcast.models.preparation.mean_curve import fit_mean_curve
from wearcast.models.preparation.selection import FeatureScore
from wearcast.models.preparation.training import EARLY, Mapper, Training
from wearcast.models.prognosis.prognoser import Prognoser

UNCALIBRATED = (
    "The intervals are this method's own: unlike auto's, they are not calibrated on held-out lives."
)


def learn_prognoser(
    history: Sequence[Life],
    options: Options,
    *,
    wear_is_offline: bool = False,
    mapper: Mapper = map,
    fit: Callable[[Training], Forecaster] | None = None,
    ranking: Sequence[FeatureScore] | None = None,
) -> Prognoser:
    cleaned = prepare_history(history, options, wear_is_offline)
    preparation, training = learn(
        cleaned, ranking and [score for score in ranking if score.name not in cleaned.leaks]
    )
    forecaster: Forecaster
    if is_calibrated := options.is_calibrated and fit is None:
        forecaster, notes = fit_auto(history, cleaned, preparation, training, mapper)
        parts = dict(zip(forecaster.names, forecaster.members, strict=True))
    else:
        forecaster = fit(training) if fit else fit_method(options.method, training)
        notes = [UNCALIBRATED] if options.method != "age" else []
        parts = {options.method: forecaster}
    read = {name for part in parts.values() for name in part.columns}
    if preparation.index and list(parts) != ["age"]:
        read |= set(preparation.index.columns)
    drivers = [driver.name for driver in preparation.clock.drivers] if preparation.clock else []
    notes += unused_condition_notes(options.conditions, preparation.correction, read, drivers)
    facts = _facts(preparation, training, reads_sensors=bool(read))
    unit = training.scale.time_unit
    lives = cleaned.records.times(unit)
    return Prognoser(
        options=plain(training.options),
        preparation=preparation,
        forecaster=forecaster,
        mean_curve=fit_mean_curve(training),
        lifetimes=lives.end[training.failed],
        ranking=_as_read(training.ranking, preparation, parts),
        notes=(*facts, *_own_facts(options), *cleaned.notes, *_unread(cleaned, preparation), *notes),
        wear_is_offline=training.wear_is_offline,
        widens=is_calibrated,
        is_monitored=list(parts) != ["age"],
        life=training.lifetimes.times(unit) if training.failed.any() else None,
        records=lives,
    )


def _as_read(
    ranking: Sequence[FeatureScore], preparation: Preparation, parts: Mapping[str, Forecaster]
) -> tuple[FeatureScore, ...]:
    """The ranking, with the parts of the model that read each feature."""
    read = {name: part.columns for name, part in parts.items()}
    if preparation.index and list(parts) != ["age"]:
        read = {"health index": preparation.index.columns} | read
    if preparation.correction and any(read.values()):
        read["correction"] = preparation.correction.conditions
    if preparation.clock:
        read["clock"] = preparation.clock.columns
    readers = {score.name: tuple(part for part in read if score.name in read[part]) for score in ranking}
    return tuple(
        replace(score, kept=score.usable and bool(readers[score.name]), read_by=readers[score.name])
        for score in ranking
    )


def _facts(preparation: Preparation, training: Training, reads_sensors: bool) -> list[str]:
    failed = int(training.failed.sum())
    suspended = int((~training.failed).sum())
    facts = [f"History holds {failed} failed and {suspended} suspended lives."]
    if not failed:
        facts.append(
            "No life in history reached the threshold, so forecasts extrapolate beyond what was seen."
        )
    if failed and (early := round(training.lifetimes.early_share * failed)):
        facts.append(f"About {early} of the failures came early in life, and count apart from wear-out.")
    if late := int(np.sum(training.records.entry > EARLY * training.ends)):
        facts.append(f"Readings began late in {late} lives, which count only from then on.")
    if preparation.clock:
        facts.append(
            f"The rate of ageing depends on {', '.join(driver.name for driver in preparation.clock.drivers)}."
        )
    if training.wear_is_index and not training.shows_wear:
        facts.append("Wear is not measured.")
    elif training.wear_is_index:
        facts.append("Wear is not measured: a health index, 0 when new and about 1 at failure, stands in.")
    elif training.options.threshold is None:
        level = training.scale.wear_start + training.scale.wear_span
        facts.append(f"No threshold is set: lives in history ended at a wear of about {level:.4g}.")
    if training.conditions and reads_sensors:
        facts.append(f"Sensors are corrected for the operating conditions {', '.join(training.conditions)}.")
        if training.options.conditions is None:
            facts.append("Those were found: they move the sensors, and do not follow the life used.")
    return facts


def _unread(cleaned: PreparedHistory, preparation: Preparation) -> list[str]:
    """On the sensors of other components, and on regimes that turned out not to matter."""
    notes = []
    if cleaned.unrelated and cleaned.options.selection.sensors is None:
        names = ", ".join(cleaned.unrelated)
        notes.append(f"Not read, since they hardly change when this component is replaced: {names}.")
    named = cleaned.options.conditions or ()
    return notes + [
        f"{regime.name!r} changes within lives, but is not seen to affect the sensors or the rate of ageing."
        for regime in cleaned.regimes
        if regime not in preparation.regimes and regime.name not in named
    ]


def _own_facts(options: Options) -> list[str]:
    parts = parts_of(options)
    facts = []
    for role, name in (("law", options.law), ("measurement model", options.measurement)):
        if own := parts.get(name or ""):
            is_fitted = calls.learns(own.value)
            facts.append(f"The {role} is your own, {name}{', fitted on history' * is_fitted}.")
            if role == "law" and not is_fitted and hasattr(own.value, "fit"):
                facts.append("Its method `fit` is not called. To have it fitted, write `fit_history`.")
    return facts
