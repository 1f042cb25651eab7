"""The weight that goes to certain members whatever the trial found, since they alone can follow a case."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.storable import storable
from wearcast.models.preparation.mean_curve import Envelope, fit_envelope
from wearcast.models.preparation.steps import LEAST_STEP_TOWARD
from wearcast.models.preparation.training import Training

FILTERS = ("fleet-pf", "pf")  # they weigh each reading by its noise, and can use an inspection
EXTRAPOLATING = (*FILTERS, "similarity")
UNSMOOTHED = ("similarity", "forest")  # they believe a leap at once
TOLERABLE_NOISE = 0.01  # of the way to failure: this much more than history's moves half of the weight
WATCHED_SHARES = (
    0.05,
    0.35,
)  # of history's lives read by an age: all of the weight moves, and none
LEAP_SDS = 5.0
FRESH = 0.15  # of a typical life: how long an inspection counts as recent
INSPECTED_SHARE = 2 / 3


@storable("overrides")
@dataclass(frozen=True)
class Overrides:
    envelope: Envelope | None  # of history's wear
    watched_from: Floats  # the ages by which WATCHED_SHARES of history's lives were being read
    leap: float  # a reading this far above the filter's estimate is more than noise
    wear_is_offline: bool

    def forced(self, names: Sequence[str], state: Arrays, estimate: float) -> Floats:
        """Each member's forced weight. They sum to at most 1. `estimate` is that of the wear."""
        favoured, share = self._favoured(state, estimate)
        chosen = np.array([name in favoured for name in names])
        return share * chosen / max(chosen.sum(), 1)

    def filter_lags(self, state: Arrays, estimate: float) -> bool:
        """A filter doubts a leap for some readings, though it has passed the checks for a sensor's fault."""
        if self.wear_is_offline or not len(state["measured"]):
            return False
        _, wear, noise = state["measured"][0]
        return bool(wear - estimate > self.leap + LEAP_SDS * noise)

    def _favoured(self, state: Arrays, estimate: float) -> tuple[Sequence[str], float]:
        if not len(state["measured"]):
            return (), 0.0
        time, wear, noise = state["measured"][0]
        age = state["age"][0]
        if self.wear_is_offline and age - time <= FRESH:
            return FILTERS, INSPECTED_SHARE
        if self.filter_lags(state, estimate):
            return UNSMOOTHED, 1.0
        # The other members need a like moment in history: as worn, as finely gauged, and as young.
        by_wear = bool(self.envelope and self.envelope.excludes(time, wear, noise))
        by_gauge = noise**2 / (noise**2 + TOLERABLE_NOISE**2)
        by_youth = np.interp(age, self.watched_from, [1, 0])
        return EXTRAPOLATING, float(max(by_wear, by_gauge, by_youth))


def fit_overrides(training: Training) -> Overrides:
    return Overrides(
        envelope=fit_envelope(training),
        # The small amounts keep the two ages apart where all lives were read from the same age.
        watched_from=np.quantile(training.records.entry, WATCHED_SHARES) - [2e-9, 1e-9],
        leap=LEAST_STEP_TOWARD + LEAP_SDS * training.wear_noise(),
        wear_is_offline=training.wear_is_offline,
    )


def overridden(weights: Floats, forced: Floats) -> Floats:
    """The learned `weights` share what is not `forced`."""
    return forced + max(1 - forced.sum(), 0) * weights
