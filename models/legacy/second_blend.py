"""The second blend of `auto`: two sets of weights, and the rules that overrode them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.forecast import P50, Prediction
from wearcast.models.core.lockstep import Stages, alone
from wearcast.models.core.storable import storable
from wearcast.models.ensemble.members import Members, explained
from wearcast.models.legacy.pooling import lateness, pooled
from wearcast.models.preparation.mean_curve import Envelope

FILTERS = ("fleet-pf", "pf")  # the members that weigh each reading by its noise
EXTRAPOLATING = (*FILTERS, "similarity")
FRESH = 0.15  # of a typical life: how long an inspection counts as recent
INSPECTED_SHARE = 2 / 3
LEAP_SDS = 5.0
TOLERABLE_NOISE = 0.01  # of the way to failure: with this much more than history's, the others count half
UNTESTED_WIDTH = 1.1  # the least factor on the intervals of weights that no trial chose


@storable("ensemble-fallback")
@dataclass(frozen=True)
class Fallback:
    """When an asset is too unlike history for the weights that were learned on it."""

    leap: float  # a reading this far above the filter's estimate is more than noise
    watched_from: Floats  # the ages by which few, and a fair share, of history's lives were being read


@storable("ensemble")
@dataclass(frozen=True)
class SecondBlend(Members):
    weights: Floats  # (2, members): for an asset early in its life, and for one at its end
    calibration: float  # the factor on the width of the intervals
    envelope: Envelope | None  # of history's wear
    notes: tuple[str, ...]
    fallback: Fallback | None

    def predict(self, state: Arrays, key: int) -> Prediction:
        return alone(self.predicting(state, key))

    def predicting(self, state: Arrays, key: int) -> Stages[Prediction]:
        said = yield from self.predictions(state, key)
        age = float(state["age"][0])
        wear = self.wear_now(state, said)
        is_novel = self._is_out_of_distribution(state)
        lags = self._filter_lags(state, wear[1])
        ruls = np.array([each.rul for each in said.values()])
        late = float(lateness(ruls[:, P50], age, self.names))
        weights, calibration = self._weights_for(state, late, is_novel, lags)
        if (is_novel or lags) and state["measured"][0, 0] == age:
            wear = wear - wear[1] + state["measured"][0, 1]

        weights = np.where(np.isnan(ruls[:, P50]), 0, weights)
        weights = weights / weights.sum() if weights.any() else np.eye(len(weights))[0]
        active = weights > 0
        rul = (
            ruls[0]
            if np.isnan(ruls[active]).any()
            else pooled(ruls[active], age, weights[active], calibration)
        )
        yield
        return explained(rul, wear, said, weights, age, self.notes)

    def _weights_for(self, state: Arrays, late: float, is_novel: bool, lags: bool) -> tuple[Floats, float]:
        """The weights and calibration learned on history give way where this asset's case did not arise."""
        weights = (1 - late) * self.weights[0] + late * self.weights[1]
        calibration = self.calibration
        if not self.fallback or not len(state["measured"]):
            return weights, calibration
        (time, _, noise) = state["measured"][0]
        age = state["age"][0]
        spare = self._only(EXTRAPOLATING)
        if is_novel:
            weights = spare
            spare = self._only(FILTERS)
            calibration = max(calibration, 1.0)
        if lags:
            weights = spare = self._only(["similarity", "forest"])
        # Where history's readings began late, it has no moment like an asset's youth, nor a record as long.
        too_young, too_long = np.interp([age, state["first"][0]], self.fallback.watched_from, [1, 0])
        share = max(noise**2 / (noise**2 + TOLERABLE_NOISE**2), too_young, too_long / 2)
        if self.wear_is_offline and age - time <= FRESH:  # only a filter can use an inspection
            share = INSPECTED_SHARE
            spare = self._only(FILTERS)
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
