"""`auto`: try several methods on held-out lives, blend them by how they did, and calibrate the intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearcast.models.arrays import Floats
from wearcast.models.auto.blend import EXTRAPOLATING, Blend
from wearcast.models.auto.pooling import HeldOut, fit_stretch, fit_weights, losses, pooled
from wearcast.models.auto.trials import try_methods
from wearcast.models.course import fit_envelope
from wearcast.models.lives import Life
from wearcast.models.methods import fit_method
from wearcast.models.methods.onset import OnsetForecaster
from wearcast.models.training import Mapper, Training

# The candidates, with the weight that each has before any evidence.
USUAL = {"age": 0.1, "onset": 0.15, "pf": 0.1, "fleet-pf": 0.25, "forest": 0.4}
FEW_LIVES = 10
UNTESTED_STRETCH = 1.5
LEAST_GAIN = 0.03  # over age, for the sensors to count as helping


def fit_auto(history: Sequence[Life], training: Training, mapper: Mapper) -> tuple[Blend, list[str]]:
    """The blend, and what a user should know of it. For a method other than `auto`, that one alone, calibrated."""
    usual = _candidates(training)
    names, weights = list(usual), np.array(list(usual.values())) / sum(usual.values())
    held_out, stretch, wear_sd = try_methods(history, training, names, mapper), UNTESTED_STRETCH, 0.0
    if held_out:
        weights = fit_weights(held_out, weights)
        stretch = fit_stretch(held_out, pooled(held_out.rul, held_out.age, weights))
    wear_weights = _wear_weights(training, names, weights, held_out)
    if held_out and training.wear_is_offline:
        wear_sd = float(np.sqrt(np.nanmean((wear_weights @ held_out.wear_error) ** 2)))
    envelope = fit_envelope(training) if set(names) & set(EXTRAPOLATING) else None
    needed = (weights > 0) | (wear_weights > 0) | (np.isin(names, EXTRAPOLATING) & bool(envelope))
    kept = tuple(name for name, is_needed in zip(names, needed, strict=True) if is_needed)
    members = tuple(fit_method(name, training) for name in kept)
    blend = Blend(kept, members, weights[needed], wear_weights[needed], stretch, wear_sd, envelope)
    warnings = _warnings(training, names, weights, held_out)
    shares = ", ".join(f"{name} {weight:.0%}" for name, weight in zip(names, weights, strict=True) if weight)
    tested = f"after a test on {held_out.lives} held-out lives" if held_out else "with no life to test on"
    facts = [f"The forecast weighs {shares}, and scales its intervals by {stretch:.2f}, {tested}."]
    return replace(blend, notes=tuple(warnings)), facts + [
        f"{text[0].upper()}{text[1:]}." for text in warnings
    ]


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
    usual, onset = dict(USUAL), fit_method("onset", training)
    if isinstance(onset, OnsetForecaster) and onset.after is None:
        usual["age"] += usual.pop("onset")
    if training.wear_is_offline:
        del usual["pf"]
    return usual


def _wear_weights(training: Training, names: list[str], weights: Floats, held_out: HeldOut | None) -> Floats:
    """A measured wear is smoothed by the leading filter; an estimated one is blended by held-out error."""
    if not training.wear_is_offline:
        return np.eye(len(names))[np.argmax(weights + (np.isin(names, EXTRAPOLATING) & (weights > 0)))]
    if held_out is None or np.isnan(held_out.wear_error).all():
        return weights
    merit = (np.nanmean(held_out.wear_error**2, axis=1) + 1e-12) ** -2
    return merit / merit.sum()


def _warnings(training: Training, names: list[str], weights: Floats, held_out: HeldOut | None) -> list[str]:
    failures, warnings = int(training.failed.sum()), []
    if held_out is None:
        warnings.append("intervals are widened but untested: fewer than two lives in history have failed")
    elif failures < FEW_LIVES:
        warnings.append(f"intervals are widened: only {failures} lives in history have failed")
    if training.options.method != "auto" or "age" not in names:
        return warnings
    if len(names) == 1:
        warnings.append("no reading shows wear, so the forecast rests on age alone")
    elif held_out:
        by_age = losses(held_out.rul[names.index("age")], held_out).mean()
        if losses(pooled(held_out.rul, held_out.age, weights), held_out).mean() > (1 - LEAST_GAIN) * by_age:
            warnings.append("on held-out lives the sensors did not beat age alone")
    return warnings
