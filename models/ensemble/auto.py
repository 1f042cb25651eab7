"""`auto`: try several methods on held-out lives, blend them by how they did, and calibrate the intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import Forecaster
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.ensemble.blend import FILTERS, LEAP_SDS, Blend, Fallback
from wearcast.models.ensemble.pooling import logs_of
from wearcast.models.ensemble.trials import HeldOut, fit_members, try_methods
from wearcast.models.ensemble.weights import (
    cross_pooled,
    fit_calibration,
    fit_weights,
    gain_over,
    prior_weights,
)
from wearcast.models.methods import fit_method
from wearcast.models.methods.onset.forecaster import OnsetForecaster
from wearcast.models.preparation.fitting import Mended, learn, mend_history
from wearcast.models.preparation.mean_curve import fit_envelope
from wearcast.models.preparation.steps import LEAST_STEP_TOWARD
from wearcast.models.preparation.training import Mapper, Training

UNTESTED_CALIBRATION = 1.5
FEW_LIVES = 10
WATCHED_SHARES = (0.05, 0.35)  # of history's lives, that must have been read at an age to learn from it
LEAST_GAIN = 0.03  # over age, for the readings to count as helping


@dataclass(frozen=True)
class Trial:
    """One cross-validation of a whole history, from which fits on parts of it can take their weights."""

    methods: list[str]
    lives: list[str]
    held_out: HeldOut

    def of(self, methods: Sequence[str], training: Training) -> HeldOut:
        """The rows of the lives in `training` alone."""
        kept, columns = {life.name for life in training.lives}, [self.methods.index(name) for name in methods]
        rows = self.held_out.rows(np.array([name in kept for name in self.lives])[self.held_out.life])
        return replace(rows, rul=rows.rul[:, columns], wear_error=rows.wear_error[:, columns])


def run_trial(
    history: Sequence[Life], options: Options, wear_is_offline: bool, mapper: Mapper
) -> Trial | None:
    """None where the method is neither blended nor calibrated, or history is too small."""
    if not (history and options.is_calibrated):
        return None
    mended = mend_history(history, options, wear_is_offline)
    names = _candidates(training := learn(mended)[1])
    held_out = None if names == ["age"] else try_methods(history, mended, training, names, mapper)
    return Trial(names, [life.name for life in training.lives], held_out) if held_out else None


def fit_auto(
    history: Sequence[Life], mended: Mended, training: Training, mapper: Mapper, trial: Trial | None = None
) -> tuple[Blend, list[str]]:
    """The blend, and what a user should know of it. Any other method than `auto` is only calibrated."""
    members = _members(training)
    names, weights = list(members), np.array([prior_weights(list(members))] * 2)
    is_age_alone = names == ["age"]  # whose width follows from the number of failures by itself
    if trial and not is_age_alone and set(names) <= set(trial.methods):
        held_out = _filled(trial.of(names, training))
    else:
        held_out = None if is_age_alone else _filled(try_methods(history, mended, training, names, mapper))
    calibration, gain = 1.0 if is_age_alone else UNTESTED_CALIBRATION, np.nan
    if held_out:
        weights, logs = fit_weights(held_out, names), cross_pooled(held_out, names)
        calibration = fit_calibration(held_out, names, logs)
        if names[0] == "age":
            gain = gain_over(held_out, logs, logs_of(held_out.rul[:, 0], held_out.age))
    wear_weights, wear_sd = _wear_weights(training, names, held_out)
    warnings = _warnings(training, names, held_out, gain)
    blend = Blend(
        tuple(names), tuple(members.values()), weights, wear_weights, calibration, wear_sd,
        fit_envelope(training) if len(names) > 1 else None, training.wear_is_offline, tuple(warnings),
        _fallback(training, names),
    )  # fmt: skip
    shares = ", ".join(
        f"{name} {weight:.0%}" for name, weight in zip(names, weights[0], strict=True) if weight
    )
    tested = (
        f"after a test on {len(set(held_out.life))} held-out lives" if held_out else "with no life to test on"
    )
    facts = [f"The forecast weighs {shares}, and scales its intervals by {calibration:.2f}, {tested}."]
    return blend, ([] if is_age_alone else facts) + [f"{text[0].upper()}{text[1:]}." for text in warnings]


def _candidates(training: Training) -> list[str]:
    if training.options.method != "auto" or not training.failed.any():
        return ["pf" if training.options.method == "auto" else training.options.method]
    names = ["age"]
    if training.shows_wear and (training.estimate or not training.wear_is_offline):
        # One life is no pattern, so there a formula earns a say.
        lone = ["pf"] if training.failed.sum() == 1 and training.options.threshold is not None else []
        names += ["onset", "fleet-pf", *lone, "similarity", "forest"]
    elif training.features(1) and np.median([len(life) for life in training.lives]) > 1:
        names += ["forest"]
    return names


def _members(training: Training) -> dict[str, Forecaster]:
    """Every candidate that this history can support."""
    if len(names := _candidates(training)) == 1:
        return {names[0]: fit_method(names[0], training)}
    members = zip(names, fit_members(names, training), strict=True)
    return {
        name: member
        for name, member in members
        if member and not (isinstance(member, OnsetForecaster) and member.after is None)
    }


def _filled(held_out: HeldOut | None) -> HeldOut | None:
    """The first member speaks for any that had nothing to say."""
    if held_out is None:
        return None
    rul = np.where(np.isnan(held_out.rul), held_out.rul[:, :1], held_out.rul)
    held_out = replace(held_out, rul=rul).rows(np.isnan(rul).sum(axis=(1, 2)) == 0)
    return held_out if held_out.failures else None


def _fallback(training: Training, names: list[str]) -> Fallback | None:
    if len(names) < 2 or not np.isin(names, FILTERS).any():
        return None
    leap = LEAST_STEP_TOWARD + LEAP_SDS * training.wear_noise()
    return Fallback(leap, np.quantile(training.records.entry, WATCHED_SHARES) - [2e-9, 1e-9])


def _wear_weights(training: Training, names: list[str], held_out: HeldOut | None) -> tuple[Floats, float]:
    """The filter smooths a measured wear. An estimated one is blended, and has a held-out error."""
    weights = np.eye(len(names))[np.argmax(np.isin(names, FILTERS))]
    if not training.wear_is_offline or held_out is None:
        return weights, 0.0
    errors = held_out.wear_error[np.isfinite(held_out.wear_error).all(axis=1)]
    if not len(errors):
        return weights, 0.0
    merit = (np.mean(errors**2, axis=0) + 1e-12) ** -2 * (np.array(names) != "onset" if len(names) > 1 else 1)
    weights = (merit / merit.sum()).round(3)
    return weights / weights.sum(), float(np.sqrt(np.mean((errors @ weights) ** 2)))


def _warnings(training: Training, names: list[str], held_out: HeldOut | None, gain: float) -> list[str]:
    failures, warnings = int(training.failed.sum()), []
    if failures < 2:
        warnings.append("intervals are wide and untested: fewer than two lives in history have failed")
    elif held_out is None and names != ["age"]:
        warnings.append("intervals are widened but untested: no life in history could be held out")
    elif failures < FEW_LIVES:
        warnings.append(f"intervals are wide: only {failures} lives in history have failed")
    if training.options.method == "auto" and names == ["age"]:
        warnings.append("no reading shows wear, so the forecast rests on the lifetimes alone")
    elif gain < LEAST_GAIN and training.failed.mean() > 0.1:
        warnings.append("on held-out lives the readings did not beat age alone")
    return warnings
