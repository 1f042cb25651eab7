"""Several methods that follow one asset side by side."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools, Floats, part_of
from wearcast.models.core.forecast import P50, Z_BAND, Forecaster, Prediction, predicting, updating
from wearcast.models.core.lives import Life
from wearcast.models.core.lockstep import Stages, alone
from wearcast.models.ensemble.pooling import log_rul
from wearcast.models.preparation.gauge import EXTRA_NOISE

NOTES_FROM_WEIGHT = 0.1  # a member with less weight has its notes left out


@dataclass(frozen=True)
class Members:
    """Their states and the estimate of wear. A subclass combines their forecasts."""

    names: tuple[str, ...]
    members: tuple[Forecaster, ...]
    wear_weights: Floats
    wear_sd: float  # held-out error of a wear that is estimated from sensors
    wear_is_offline: bool

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for member in self.members for name in member.columns))

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        return alone(self.updating(state, readings, key))

    def updating(self, state: Arrays | None, readings: Life, key: int) -> Stages[tuple[Arrays, Floats]]:
        measured = np.isfinite(readings.wear)
        last = state["measured"] if state else np.empty((0, 3))
        for k in measured.nonzero()[0][-1:]:
            noise = readings.sensors[EXTRA_NOISE][k] if EXTRA_NOISE in readings.sensors else 0.0
            last = np.array([[readings.time[k], readings.wear[k], noise]])
        updated = {
            "age": readings.time[-1:],
            "first": state["first"] if state else readings.time[:1],
            "measured": last,
        }
        traces = []
        for name, member in zip(self.names, self.members, strict=True):
            own, trace = yield from updating(member, part_of(state, name) if state else None, readings, key)
            updated |= {f"{name}/{entry}": values for entry, values in own.items()}
            traces.append(trace)
        trace = self._wear_of(traces, measured)
        return updated | {"wear": trace[-1]}, trace

    def predictions(self, state: Arrays, key: int) -> Stages[dict[str, Prediction]]:
        plans = {name: values for name, values in state.items() if name.startswith("planned:")}
        found = {}
        for name, member in zip(self.names, self.members, strict=True):
            found[name] = yield from predicting(member, part_of(state, name) | plans, key)
        return found

    def wear_now(self, state: Arrays, predictions: dict[str, Prediction]) -> Floats:
        if self.wear_is_offline:
            return state["wear"]
        return predictions[self.names[self.wear_weights.argmax()]].wear

    def _wear_of(self, traces: list[Floats], measured: Bools) -> Floats:
        """Where it is only estimated, its band is at least as wide as the error on held-out lives."""
        if not self.wear_sd and self.wear_weights.max() == 1:
            return traces[self.wear_weights.argmax()]
        weights = self.wear_weights[:, None, None] * np.isfinite(traces)
        total = weights.sum(axis=0)
        trace = (weights * np.nan_to_num(traces)).sum(axis=0) / np.where(total > 0, total, np.nan)
        reach = np.maximum(np.abs(trace - trace[:, 1:2]), Z_BAND[2] * self.wear_sd)
        return np.where(measured[:, None], trace, trace[:, 1:2] + np.sign(Z_BAND) * reach)


def explained(
    rul: Floats,
    wear: Floats,
    predictions: dict[str, Prediction],
    weights: Floats,
    age: float,
    notes: tuple[str, ...],
) -> Prediction:
    """A combined forecast, with the notes, phase, effects and modes that its members give."""
    pairs = zip(predictions.values(), weights, strict=True)
    weighty = [each for each, weight in pairs if weight >= NOTES_FROM_WEIGHT]
    has_phase = "onset" in predictions and any(each.phase for each in weighty)
    return Prediction(
        rul=rul,
        wear=wear,
        notes=(*(note for each in weighty for note in each.notes), *notes),
        phase=predictions["onset"].phase if has_phase else None,
        effects=_effects(predictions, rul[P50], age),
        modes=next((each.modes for each in reversed(predictions.values()) if each.modes), {}),
    )


def _effects(predictions: dict[str, Prediction], median: float, age: float) -> dict[str, float]:
    """The whole departure from age alone, shared among the readings that push that way."""
    if "age" not in predictions or not np.isfinite(median):
        return {}
    total = float(log_rul(median, age) - log_rul(predictions["age"].rul[P50], age))
    effects = next((each.effects for each in predictions.values() if each.effects), {"wear": total})
    pushing = {name: effect for name, effect in effects.items() if effect * total > 0}
    whole = sum(pushing.values())
    return {name: total * effect / whole for name, effect in pushing.items()}
