"""`auto`: try several methods on held-out lives, blend them by how they did, and calibrate the intervals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import Forecaster
from wearcast.models.core.lives import Life
from wearcast.models.ensemble.blend import Blend
from wearcast.models.ensemble.calibration import fit_calibration, served
from wearcast.models.ensemble.overrides import fit_overrides
from wearcast.models.ensemble.trials import HeldOut, filter_alone, fit_members, try_methods
from wearcast.models.ensemble.warning_signs import LEAST_FAILURES, WarningSigns, fit_warning_signs
from wearcast.models.ensemble.weights import fit_weights, gain_over, prior_weights
from wearcast.models.methods import fit_method
from wearcast.models.methods.onset.forecaster import OnsetForecaster
from wearcast.models.preparation import Preparation
from wearcast.models.preparation.dropouts import few
from wearcast.models.preparation.fitting import PreparedHistory
from wearcast.models.preparation.training import Mapper, Training

UNTESTED_CALIBRATION = 1.5
FEW_LIVES = 10
LEAST_GAIN = 0.03  # over age, for the readings to count as helping


def fit_auto(
    history: Sequence[Life],
    cleaned: PreparedHistory,
    preparation: Preparation,
    training: Training,
    mapper: Mapper,
) -> tuple[Blend, list[str]]:
    """The blend, and what a user should know of it. Any other method than `auto` is only calibrated."""
    members = _members(training)
    names = list(members)
    is_age_alone = names == ["age"]  # whose width follows from the number of failures by itself
    held_out = None if is_age_alone else try_methods(history, cleaned, training, names, mapper)
    signs = _warning_signs(history, preparation, training) if len(names) > 1 else None
    weights = prior_weights(names)
    calibration = 1.0 if is_age_alone else UNTESTED_CALIBRATION
    gain = np.nan
    if held_out:
        weights = fit_weights(held_out, weights)
        forecasts = served(held_out, weights)
        calibration = fit_calibration(held_out, forecasts)
        if names[0] == "age" and not signs:
            gain = gain_over(held_out, forecasts, held_out.rul[:, 0])
    wear_weights, wear_sd = _wear_weights(training, names, held_out)
    warnings = _warnings(training, names, held_out, gain)
    blend = Blend(
        names=tuple(names),
        members=tuple(members.values()),
        wear_weights=wear_weights,
        wear_sd=wear_sd,
        wear_is_offline=training.wear_is_offline,
        weights=weights,
        overrides=fit_overrides(training),
        calibration=calibration,
        signs=signs,
        notes=tuple(warnings),
    )
    facts = [] if is_age_alone else _facts(blend, held_out)
    return blend, facts + [f"{text[0].upper()}{text[1:]}." for text in warnings]


def _facts(blend: Blend, held_out: HeldOut | None) -> list[str]:
    pairs = zip(blend.names, blend.weights, strict=True)
    shares = ", ".join(f"{name} {weight:.0%}" for name, weight in pairs if weight)
    tested = (
        f"after a test on {len(set(held_out.life))} held-out lives" if held_out else "with no life to test on"
    )
    facts = [f"The forecast weighs {shares}, and scales its intervals by {blend.calibration:.2f}, {tested}."]
    if blend.signs:
        facts.append(
            f"Sudden changes in {few(blend.signs.sensors)} came shortly before failures in history, "
            "so they raise the near-term risk."
        )
    return facts


def _warning_signs(
    history: Sequence[Life], preparation: Preparation, training: Training
) -> WarningSigns | None:
    if training.failed.sum() < LEAST_FAILURES or not training.features(1):
        return None
    as_read = {life.name: life.without_wear() if training.wear_is_offline else life for life in history}
    return fit_warning_signs(
        training, [preparation.apply(as_read[life.name]).life for life in training.lives]
    )


def _candidates(training: Training) -> list[str]:
    if training.options.method != "auto" or not training.failed.any():
        return ["pf" if training.options.method == "auto" else training.options.method]
    names = ["age"]
    if training.shows_wear and (training.estimate or not training.wear_is_offline):
        # One failed life shows no spread to learn from, so the power law joins the learned methods.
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


def _wear_weights(training: Training, names: list[str], held_out: HeldOut | None) -> tuple[Floats, float]:
    """The filter smooths a measured wear. An estimated one is blended, and has a held-out error."""
    weights = filter_alone(names)
    if not training.wear_is_offline or held_out is None:
        return weights, 0.0
    errors = held_out.wear_error[np.isfinite(held_out.wear_error).all(axis=1)]
    if not len(errors):
        return weights, 0.0
    merit = (np.mean(errors**2, axis=0) + 1e-12) ** -2 * (np.array(names) != "onset" if len(names) > 1 else 1)
    weights = (merit / merit.sum()).round(3)
    return weights / weights.sum(), float(np.sqrt(np.mean((errors @ weights) ** 2)))


def _warnings(training: Training, names: list[str], held_out: HeldOut | None, gain: float) -> list[str]:
    failures = int(training.failed.sum())
    warnings = []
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
