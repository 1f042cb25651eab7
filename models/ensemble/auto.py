"""`auto`: try several methods on held-out lives, blend them by how they did, and calibrate the intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life
from wearcast.models.ensemble.blend import Blend
from wearcast.models.ensemble.pooling import (
    FEW_LIVES,
    HeldOut,
    fit_calibration,
    fit_weights,
    losses,
    pooled,
    trust,
)
from wearcast.models.ensemble.trials import try_methods
from wearcast.models.methods import fit_method
from wearcast.models.methods.onset.forecaster import fit_onset
from wearcast.models.methods.pace import PaceForecaster
from wearcast.models.preparation.mean_curve import fit_mean_curve
from wearcast.models.preparation.training import Mapper, Training

# The candidates, with their weights before any evidence: in the RUL, and in a wear that is estimated.
PRIOR = {"age": 0.0, "onset": 0.05, "pf": 0.0, "fleet-pf": 0.5, "forest": 0.45}
PRIOR_ON_INDEX = {"age": 0.15, "onset": 0.1, "fleet-pf": 0.35, "forest": 0.4}
PRIOR_OFFLINE = {"age": 0.15, "onset": 0.1, "fleet-pf": 0.2, "forest": 0.6}
PRIOR_FOR_WEAR = {"fleet-pf": 0.1, "forest": 0.9}
UNTESTED_CALIBRATION = 1.5
LEAST_GAIN = 0.03  # over age, for the sensors to count as helping
LEAST_GAIN_WHILE_QUIET = 0.1


def fit_auto(history: Sequence[Life], training: Training, mapper: Mapper) -> tuple[Blend, list[str]]:
    """The blend, and what a user should know of it. Any other method than `auto` is only calibrated."""
    prior = _candidates(training)
    names, weights = list(prior), np.array(list(prior.values())) / sum(prior.values())
    held_out = try_methods(history, training, names, mapper)
    calibration, waits, gain = UNTESTED_CALIBRATION, False, np.nan
    if held_out:
        weights, waits, rul = _weigh(held_out, names, weights, float(training.failed.mean()))
        calibration = fit_calibration(held_out, rul)
        gain = _gain(held_out, rul, held_out.rul[names.index("age")]) if "age" in names else np.nan
    wear_weights, wear_sd = _wear_weights(training, names, weights, held_out)
    on_call = ["fleet-pf", *(["onset"] if waits else ())]
    needed = (weights > 0) | (wear_weights > 0) | np.isin(names, on_call)
    kept, warnings = tuple(compress(names, needed)), _warnings(training, names, held_out, gain)
    members = tuple(fit_method(name, training) for name in kept)
    blend = Blend(
        kept, members, weights[needed], wear_weights[needed], calibration, wear_sd,
        wear_is_offline=training.wear_is_offline, waits_for_onset=waits, notes=tuple(warnings),
    )  # fmt: skip
    if len(names) > 1:
        blend = _with_extrapolation(blend, training)
    shares = ", ".join(f"{name} {weight:.0%}" for name, weight in zip(names, weights, strict=True) if weight)
    tested = f"after a test on {held_out.lives} held-out lives" if held_out else "with no life to test on"
    facts = [f"The forecast weighs {shares}, and scales its intervals by {calibration:.2f}, {tested}."]
    if waits:
        facts.append("Assets stay flat and then fail fast: until damage sets in, only the lifetimes count.")
    return blend, facts + [f"{text[0].upper()}{text[1:]}." for text in warnings]


def _with_extrapolation(blend: Blend, training: Training) -> Blend:
    """Add the member that is heard only where an asset's wear leaves history's envelope."""
    mean_curve = fit_mean_curve(training)
    if mean_curve.envelope is None:
        return blend
    return replace(
        blend,
        names=(*blend.names, "pace"),
        members=(*blend.members, PaceForecaster(mean_curve.wear)),
        weights=np.append(blend.weights, 0),
        wear_weights=np.append(blend.wear_weights, 0),
        envelope=mean_curve.envelope,
    )


def _weigh(
    held_out: HeldOut, names: list[str], prior: Floats, share_failed: float
) -> tuple[Floats, bool, Floats]:
    """The weights, whether they should apply only after onset, and the held-out forecasts that result."""
    weights = fit_weights(held_out, prior, share_failed)
    rul, quiet = pooled(held_out.rul, held_out.age, weights), held_out.quiet
    if len(names) == 1 or quiet.all() or not quiet.any():
        return weights, False, rul
    lifetimes = held_out.rul[names.index("onset")]
    if _gain(held_out.rows(quiet), rul[quiet], lifetimes[quiet]) > LEAST_GAIN_WHILE_QUIET:
        return weights, False, rul
    after_onset = np.where(np.isin(names, "age"), 0, prior) + 0.3 * np.isin(names, "onset")
    weights = fit_weights(held_out.rows(~quiet), after_onset / after_onset.sum(), share_failed)
    return weights, True, np.where(quiet[:, None], lifetimes, pooled(held_out.rul, held_out.age, weights))


def _gain(held_out: HeldOut, rul: Floats, rival: Floats) -> float:
    return float(1 - losses(rul, held_out).mean() / max(losses(rival, held_out).mean(), 1e-12))


def _candidates(training: Training) -> dict[str, float]:
    if training.options.method != "auto":
        return {training.options.method: 1.0}
    if not training.failed.any():
        return {"pf": 1.0}
    paths = zip(training.wear_paths(), training.failed, strict=True)
    if not any(failed and len(time) >= 2 and np.ptp(wear) > 0 for (time, wear), failed in paths):
        return {"age": 1.0}
    if training.wear_is_offline and not training.features(1):
        return {"age": 1.0}
    prior = dict(
        PRIOR_ON_INDEX if training.wear_is_index else PRIOR_OFFLINE if training.wear_is_offline else PRIOR
    )
    if "pf" in prior and training.failed.sum() < 2:  # one life is no pattern, so a formula earns a say
        prior["pf"] = 1.0
    if fit_onset(training).after is None:
        del prior["onset"]
    return prior


def _wear_weights(
    training: Training, names: list[str], weights: Floats, held_out: HeldOut | None
) -> tuple[Floats, float]:
    """The leading filter smooths a measured wear. An estimated one is blended, and has a held-out error."""
    if not training.wear_is_offline or len(names) == 1:
        blend = np.eye(len(names))[np.argmax(weights + (np.isin(names, ["fleet-pf", "pf"]) & (weights > 0)))]
    else:
        blend = np.array([PRIOR_FOR_WEAR.get(name, 0.0) for name in names])
    if not training.wear_is_offline or held_out is None or np.isnan(held_out.wear_error).all():
        return blend, 0.0
    merit = (np.nanmean(held_out.wear_error**2, axis=1) + 1e-12) ** -2
    blend = (trust(held_out) * merit / merit.sum() + (1 - trust(held_out)) * blend).round(3)
    return blend / blend.sum(), float(np.sqrt(np.nanmean((blend @ held_out.wear_error) ** 2)))


def _warnings(training: Training, names: list[str], held_out: HeldOut | None, gain: float) -> list[str]:
    failures, warnings = int(training.failed.sum()), []
    if held_out is None:
        warnings.append("intervals are widened but untested: fewer than two lives in history have failed")
    elif failures < FEW_LIVES:
        warnings.append(f"intervals are widened: only {failures} lives in history have failed")
    if training.options.method != "auto" or "age" not in names:
        return warnings
    if len(names) == 1:
        warnings.append("no reading shows wear, so the forecast rests on age alone")
    elif gain < LEAST_GAIN:
        warnings.append("on held-out lives the sensors did not beat age alone")
    return warnings
