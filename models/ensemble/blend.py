"""A forecaster made of others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools, Floats, part_of
from wearcast.models.core.forecast import P50, Z_BAND, Forecaster, Prediction, predicting, updating
from wearcast.models.core.lives import Life
from wearcast.models.core.lockstep import Stages, alone
from wearcast.models.core.storable import storable
from wearcast.models.ensemble.pooling import lateness, offset, pooled
from wearcast.models.preparation.gauge import EXTRA_NOISE
from wearcast.models.preparation.mean_curve import Envelope

FILTERS = ("fleet-pf", "pf")  # the members that weigh each reading by its noise
EXTRAPOLATING = (*FILTERS, "similarity")
FRESH = 0.15  # of a typical life: how long an inspection counts as recent
INSPECTED_SHARE = 2 / 3
LEAP_SDS = 5.0
TOLERABLE_NOISE = 0.01  # of the way to failure: with this much more than history's, the others count half
UNTESTED_WIDTH = 1.1  # the least factor on the intervals of weights that no trial chose
HEARD_FROM = 0.1  # the weight from which a member's notes are passed on


@storable("ensemble-fallback")
@dataclass(frozen=True)
class Fallback:
    """When an asset is too unlike history for the weights that were learned on it."""

    leap: float  # a reading this far above the filter's estimate is more than noise
    watched_from: Floats  # the ages by which few, and a fair share, of history's lives were being read


@storable("ensemble")
@dataclass(frozen=True)
class Blend:
    names: tuple[str, ...]
    members: tuple[Forecaster, ...]
    weights: Floats  # (2, members): for an asset early in its life, and for one at its end
    wear_weights: Floats
    calibration: float  # the factor on the width of the intervals
    wear_sd: float = 0.0  # held-out error of a wear that is estimated from sensors
    envelope: Envelope | None = None  # of history's wear
    wear_is_offline: bool = False
    notes: tuple[str, ...] = ()
    fallback: Fallback | None = None

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for member in self.members for name in member.columns))

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        return alone(self.updating(state, readings, key))

    def predict(self, state: Arrays, key: int) -> Prediction:
        return alone(self.predicting(state, key))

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

    def _wear_of(self, traces: list[Floats], measured: Bools) -> Floats:
        """Where it is only estimated, its band is at least as wide as the error on held-out lives."""
        if not self.wear_sd and self.wear_weights.max() == 1:
            return traces[self.wear_weights.argmax()]
        weights = self.wear_weights[:, None, None] * np.isfinite(traces)
        heard = weights.sum(axis=0)
        trace = (weights * np.nan_to_num(traces)).sum(axis=0) / np.where(heard > 0, heard, np.nan)
        reach = np.maximum(np.abs(trace - trace[:, 1:2]), Z_BAND[2] * self.wear_sd)
        return np.where(measured[:, None], trace, trace[:, 1:2] + np.sign(Z_BAND) * reach)

    def predicting(self, state: Arrays, key: int) -> Stages[Prediction]:
        said, age = dict[str, Prediction](), float(state["age"][0])
        plans = {name: a for name, a in state.items() if name.startswith("planned:")}
        for name, member in zip(self.names, self.members, strict=True):
            said[name] = yield from predicting(member, part_of(state, name) | plans, key)
        wear = state["wear"] if self.wear_is_offline else said[self.names[self.wear_weights.argmax()]].wear
        is_novel, lags = self._is_out_of_distribution(state), self._filter_lags(state, wear[1])
        ruls = np.array([each.rul for each in said.values()])
        late = float(lateness(ruls[:, P50], age, self.names))
        weights, calibration = self._weights_for(state, late, is_novel, lags)
        if (is_novel or lags) and state["measured"][0, 0] == age:
            wear = wear - wear[1] + state["measured"][0, 1]

        weights = np.where(np.isnan(ruls[:, P50]), 0, weights)
        weights = weights / weights.sum() if weights.any() else np.eye(len(weights))[0]
        heard = weights > 0
        rul = (
            ruls[0] if np.isnan(ruls[heard]).any() else pooled(ruls[heard], age, weights[heard], calibration)
        )
        yield
        loud = [each for each, weight in zip(said.values(), weights, strict=True) if weight >= HEARD_FROM]
        phase = said["onset"].phase if "onset" in said and any(each.phase for each in loud) else None
        modes = next((each.modes for each in reversed(said.values()) if each.modes), {})
        notes = (*(note for each in loud for note in each.notes), *self.notes)
        return Prediction(rul, wear, notes, phase, _effects(said, rul[P50], age), modes)

    def _weights_for(self, state: Arrays, late: float, is_novel: bool, lags: bool) -> tuple[Floats, float]:
        """The weights and calibration learned on history give way where this asset's case did not arise."""
        weights, calibration = (1 - late) * self.weights[0] + late * self.weights[1], self.calibration
        if not self.fallback or not len(state["measured"]):
            return weights, calibration
        (time, _, noise), age = state["measured"][0], state["age"][0]
        spare = self._only(EXTRAPOLATING)
        if is_novel:
            weights, spare, calibration = spare, self._only(FILTERS), max(calibration, 1.0)
        if lags:
            weights = spare = self._only(["similarity", "forest"])
        # Where history's readings began late, it has no moment like an asset's youth, nor a record as long.
        too_young, too_long = np.interp([age, state["first"][0]], self.fallback.watched_from, [1, 0])
        share = max(noise**2 / (noise**2 + TOLERABLE_NOISE**2), too_young, too_long / 2)
        if self.wear_is_offline and age - time <= FRESH:  # only a filter can use an inspection
            share, spare = INSPECTED_SHARE, self._only(FILTERS)
        weights = (1 - share) * weights / weights.sum() + share * spare / spare.sum()
        return weights, calibration ** (1 - share) * max(calibration, UNTESTED_WIDTH) ** share

    def _only(self, names: Sequence[str]) -> Floats:
        return np.array([name in names for name in self.names], float)

    def _filter_lags(self, state: Arrays, estimate: float) -> bool:
        """A filter doubts a leap for some readings, though it has passed the checks for a sensor's fault."""
        if not (self.fallback and len(state["measured"]) and "forest" in self.names):
            return False
        _, wear, noise = state["measured"][0]
        return bool(wear - estimate > self.fallback.leap + LEAP_SDS * noise and not self.wear_is_offline)

    def _is_out_of_distribution(self, state: Arrays) -> bool:
        return bool(
            self.envelope and len(state["measured"]) and self.envelope.excludes(*state["measured"][0])
        )


def _effects(said: dict[str, Prediction], median: float, age: float) -> dict[str, float]:
    """The whole departure from age alone, shared among the readings that push that way."""
    if "age" not in said or not np.isfinite(median):
        return {}
    total = float(np.log((median + offset(age)) / (said["age"].rul[P50] + offset(age))))
    effects = next((each.effects for each in said.values() if each.effects), {"wear": total})
    pushing = {name: effect for name, effect in effects.items() if effect * total > 0}
    whole = sum(pushing.values())
    return {name: total * effect / whole for name, effect in pushing.items()}
