"""From history to a prognoser."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from wearcast.models.core.errors import unknown_name
from wearcast.models.core.forecast import Forecaster
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.methods import METHODS, fit_method
from wearcast.models.preparation import Preparation, prepare
from wearcast.models.preparation.mean_curve import fit_mean_curve
from wearcast.models.preparation.selection import FeatureScore
from wearcast.models.preparation.training import Mapper, Training
from wearcast.models.prognosis.prognoser import Prognoser


def fit_prognoser(
    history: Sequence[Life],
    options: Options,
    *,
    wear_is_offline: bool = False,
    mapper: Mapper = map,
    fit: Callable[[Training], Forecaster] | None = None,
) -> Prognoser:
    """Fit `options.method`, or a `fit` of your own. With no history, each asset follows its own trend."""
    if options.method not in METHODS and fit is None:
        raise unknown_name("method", options.method, METHODS)
    if not history:
        from wearcast.models.prognosis.own_trend import own_trend_prognoser

        return own_trend_prognoser(options, fit)
    preparation, training = prepare(history, options, wear_is_offline)
    left_out = sorted({life.name for life in history} - {life.name for life in training.lives})
    notes = (
        [f"Left out, having no age or no wear reading short of the threshold: {', '.join(left_out[:10])}."]
        if left_out
        else []
    )
    if fit is None and (options.method == "auto" or options.calibrate):
        from wearcast.models.ensemble.auto import fit_auto

        blend, findings = fit_auto(history, training, mapper)
        return assemble(preparation, training, blend, [*notes, *findings])
    if options.method != "age":
        notes.append(
            "The intervals are this method's own: unlike auto's, they are not calibrated on held-out lives."
        )
    return assemble(
        preparation, training, fit(training) if fit else fit_method(options.method, training), notes
    )


def rank_features(history: Sequence[Life], options: Options) -> list[FeatureScore]:
    return list(prepare(history, options)[1].ranking) if history else []


def assemble(
    preparation: Preparation, training: Training, forecaster: Forecaster, notes: Sequence[str] = ()
) -> Prognoser:
    read = preparation.columns(forecaster.columns)
    ranking = tuple(replace(score, kept=score.usable and score.name in read) for score in training.ranking)
    return Prognoser(
        training.options, preparation, forecaster, fit_mean_curve(training),
        training.ends[training.failed] * training.scale.time_unit,
        ranking, (*_facts(training), *notes), training.wear_is_offline,
    )  # fmt: skip


def _facts(training: Training) -> list[str]:
    failed, suspended = int(training.failed.sum()), int((~training.failed).sum())
    facts = [f"History holds {failed} failed and {suspended} suspended lives."]
    if not failed:
        facts.append(
            "No life in history reached the threshold, so forecasts extrapolate beyond what was seen."
        )
    if training.wear_is_index:
        facts.append("Wear is not measured: a health index, 0 when new and about 1 at failure, stands in.")
    elif training.options.threshold is None:
        level = training.scale.wear_start + training.scale.wear_span
        facts.append(f"No threshold is set: lives in history ended at a wear of about {level:.4g}.")
    if training.conditions:
        facts.append(f"Sensors are corrected for the operating conditions {', '.join(training.conditions)}.")
    return facts
