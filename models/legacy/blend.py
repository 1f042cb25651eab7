"""The first blend of `auto`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats, part_of
from wearcast.models.core.forecast import LEVELS, NORMAL_LIKE, P50, Z_BAND, Forecaster, Phase, Prediction
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.preparation.mean_curve import Envelope

LONGEST = 100.0  # typical lives: what "never" counts as in an average
AGE_SHARE = 0.25
DISAGREEMENT = 0.5  # how much of the spread between the members' medians is added to their own
FRESH = 0.15  # of a typical life: how long a wear measurement counts as recent


@storable("blend", calibration="stretch")
@dataclass(frozen=True)
class Blend:
    names: tuple[str, ...]
    members: tuple[Forecaster, ...]
    weights: Floats
    wear_weights: Floats
    calibration: float  # the factor on the width of the intervals
    wear_sd: float = 0.0  # held-out error of a wear that is estimated from sensors
    envelope: Envelope | None = None  # of history's wear; outside it only what can extrapolate is heard
    wear_is_offline: bool = False
    waits_for_onset: bool = False  # until then, only the member `onset` is heard
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for member in self.members for name in member.columns))

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        measured = np.isfinite(readings.wear)
        last = np.column_stack([readings.time, readings.wear])[measured][-1:]
        updated = {
            "age": readings.time[-1:],
            "measured": last if len(last) or not state else state["measured"],
        }
        trace = np.zeros((len(readings), 3))
        for name, member, weight in zip(self.names, self.members, self.wear_weights, strict=True):
            own, wear = member.update(_state_of(name, state) if state else None, readings, key)
            updated |= {f"{name}/{entry}": values for entry, values in own.items()}
            trace += weight * wear if weight else 0
        widened = trace[:, 1:2] + np.sign(Z_BAND) * np.maximum(
            np.abs(trace - trace[:, 1:2]), Z_BAND[2] * self.wear_sd
        )
        trace = np.where(measured[:, None], trace, widened)
        return updated | {"wear": trace[-1]}, trace

    def predict(self, state: Arrays, key: int) -> Prediction:
        @cache
        def prediction_of(k: int) -> Prediction:
            return self.members[k].predict(_state_of(self.names[k], state), key)

        weights = self._weights_for(state)
        calibration = self.calibration
        wear = state["wear"]
        phase = None
        if self._is_out_of_distribution(state):
            calibration = 1.25 * max(calibration, 1.0)
            if state["measured"][0, 0] == state["age"][0]:  # the filter may lag behind such an asset
                wear = wear - wear[1] + state["measured"][0, 1]
        elif self.waits_for_onset:
            phase = prediction_of(self.names.index("onset")).phase
        if phase is Phase.QUIET:
            weights = self._only("onset")
        predictions = {k: prediction_of(k) for k in np.flatnonzero(weights).tolist()}
        active = [k for k, prediction in predictions.items() if not np.isnan(prediction.rul[P50])]
        if not active:
            return next(iter(predictions.values()))
        weights = weights / weights[active].sum()
        rul = pooled(
            np.array([predictions[k].rul for k in active])[:, None],
            state["age"],
            weights[active],
            calibration,
        )[0]
        notes = [note for k in active if weights[k] >= 0.1 for note in predictions[k].notes]
        return Prediction(rul, wear, (*notes, *self.notes), phase)

    def _weights_for(self, state: Arrays) -> Floats:
        """The weights learned on history give way where this asset's case did not arise there."""
        weights = self.weights
        measured = state["measured"]
        if "fleet-pf" not in self.names:
            return weights
        if self._is_out_of_distribution(state):
            return self._only("fleet-pf") + 3 * self._only("pace")
        is_fresh = len(measured) and state["age"][0] - measured[0, 0] <= FRESH
        if self.wear_is_offline and is_fresh:  # only the filter can use an inspection
            return weights + 2 * self._only("fleet-pf")
        if not self.wear_is_offline and not is_fresh:  # the forest would take old wear for today's
            forest = self._only("forest")
            return weights + (weights @ forest) * (self._only("fleet-pf") - forest)
        return weights

    def _is_out_of_distribution(self, state: Arrays) -> bool:
        return bool(
            self.envelope and len(state["measured"]) and self.envelope.excludes(*state["measured"][0])
        )

    def _only(self, name: str) -> Floats:
        return np.isin(self.names, name).astype(np.float64)


def _state_of(member: str, state: Arrays) -> Arrays:
    """Its own entries, and the plans that all share."""
    return part_of(state, member) | {name: a for name, a in state.items() if name.startswith("planned:")}


def _offset(age: Floats) -> Floats:
    return (AGE_SHARE * age + 0.01)[..., None]


def _logs(rul: Floats, age: Floats) -> Floats:
    return np.log(np.fmin(rul, LONGEST) + _offset(age))


def pooled(rul: Floats, age: Floats, weights: Floats, calibration: float = 1.0) -> Floats:
    """`rul` has shape (members, rows, LEVELS). A quantile is inf where most of the weight says so."""
    logs = _logs(rul, age)
    mean = np.tensordot(weights, logs, 1)
    median = mean[:, P50, None]
    disagreement = np.sqrt(weights @ (logs[:, :, P50] - median.T) ** 2)[:, None]
    spread = np.hypot(mean - median, DISAGREEMENT * disagreement * NORMAL_LIKE) * np.sign(LEVELS - 0.5)
    centre = np.maximum(np.exp(median) - _offset(age), 0)
    result = np.exp(np.minimum(median + calibration * spread, 50)) - _offset(age)
    # Widening must not declare an asset dead that no member does.
    result = np.maximum(result, np.minimum(centre * LEVELS, np.tensordot(weights, np.fmin(rul, LONGEST), 1)))
    return np.where(
        np.tensordot(weights, np.isinf(rul), 1) >= 0.5, np.inf, np.where(result < 1e-12, 0, result)
    )
