"""Learning from wear that was measured only as parts came out, or that belongs to another component.

Where failures and sensors are enough for a health index, the forecast rests on that, and the measurements
turn the index into wear. Otherwise each measured part gets a path through its one reading.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.lives import Life
from wearcast.models.preparation.symptoms import wear_is_of_another_part
from wearcast.models.preparation.teardowns import (
    fit_wear_curve,
    has_only_teardowns,
    teardown_of,
    wear_when_new,
    with_wear_path,
)
from wearcast.models.prognosis.prognoser import Prognoser

FEWEST_MEASURED = 3
MOST_ERROR = 0.3  # of the wear from new to failed. With more, an estimate says next to nothing
LAST_READINGS = 3  # whose index is set against the measurement
NOT_MEASURED = "Wear is not measured"  # how the notes of a model without wear begin


@dataclass(frozen=True)
class WearAsLearned:
    """History as the methods can learn from it, and what completes the model that they make."""

    lives: Sequence[Life]
    finish: Callable[[Prognoser], Prognoser] = lambda prognoser: prognoser


def wear_as_learned(history: Sequence[Life], threshold: float | None) -> WearAsLearned:
    unmeasured = [replace(life, wear=np.full(len(life), np.nan)) for life in history]
    if wear_is_of_another_part(history):
        note = "The measured wear is another component's: it does not fall back when this one is replaced."
        return WearAsLearned(unmeasured, lambda prognoser: _noted(prognoser, note))
    if not has_only_teardowns(history):
        return WearAsLearned(history)
    measured = [life for life in history if teardown_of(life)]
    has_sensors = any(np.isfinite(values).sum() > 1 for life in history for values in life.sensors.values())
    if threshold is None and has_sensors:
        return WearAsLearned(unmeasured, lambda prognoser: _with_index_as_wear(prognoser, measured))
    if threshold is None and sum(life.outcome != "suspended" for life in measured) < FEWEST_MEASURED:
        why = f"fewer than {FEWEST_MEASURED} failed parts were measured, and no threshold is set"
        return WearAsLearned(unmeasured, lambda prognoser: _without_wear(prognoser, why))
    curve = fit_wear_curve(history, threshold)
    note = (
        f"Wear was measured once, in {len(measured)} lives. Each is taken to have gone from "
        f"{curve.start:.3g} to its measurement as age to the power {curve.exponent:.2f}, and to go on so."
    )
    paths = [with_wear_path(life, curve, threshold) for life in history]
    return WearAsLearned(paths, lambda prognoser: _noted(prognoser, note))


def _with_index_as_wear(prognoser: Prognoser, measured: Sequence[Life]) -> Prognoser:
    preparation = prognoser.preparation
    if not (preparation.index and preparation.index.columns):
        return _without_wear(prognoser, "no sensor tells of it")
    indices = [preparation.apply(life.without_wear()).life.wear[-LAST_READINGS:] for life in measured]
    pairs = [
        (np.nanmean(index), life.wear[-1])
        for index, life in zip(indices, measured, strict=True)
        if np.isfinite(index).any()
    ]
    if len(pairs) < FEWEST_MEASURED:
        return _without_wear(prognoser, f"fewer than {FEWEST_MEASURED} parts were measured")
    index, wear = np.array(pairs).T
    start = wear_when_new(index, wear, None)
    span = float(
        np.mean(wear - start) / max(np.mean(index), 1e-9)
    )  # noise in the index would flatten a slope
    error = float(np.sqrt(np.sum((wear - start - span * index) ** 2) / (len(wear) - 1)))
    if not error < MOST_ERROR * abs(span):
        return _without_wear(prognoser, "the sensors do not follow what was measured at removal")
    note = (
        f"Wear is estimated from the sensors, by {len(pairs)} measurements at removal, which it misses by "
        f"{error:.2g} (rms). It is {start:.3g} when new, and about {start + span:.3g} at failure."
    )
    scale = replace(preparation.scale, wear_start=start, wear_span=span)
    return replace(
        _noted(prognoser, note),
        preparation=replace(preparation, scale=scale),
        wear_is_offline=True,
        wear_error=error,
    )


def _without_wear(prognoser: Prognoser, why: str) -> Prognoser:
    return replace(
        _noted(prognoser, f"Wear cannot be estimated, and is left empty: {why}."), shows_wear=False
    )


def _noted(prognoser: Prognoser, note: str) -> Prognoser:
    first, *others = prognoser.notes
    is_replaced = note.startswith("Wear")
    others = [other for other in others if not (is_replaced and other.startswith(NOT_MEASURED))]
    return replace(prognoser, notes=(first, note, *others))
