"""A forecaster made of others."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.forecast import Prediction
from wearcast.models.core.lives import Life
from wearcast.models.core.lockstep import Stages, alone
from wearcast.models.core.storable import storable
from wearcast.models.ensemble.members import Members, explained
from wearcast.models.ensemble.overrides import Overrides, overridden
from wearcast.models.ensemble.pooling import pooled, stretched
from wearcast.models.ensemble.warning_signs import WarningSigns


@storable("mixture-blend")
@dataclass(frozen=True)
class Blend(Members):
    weights: Floats
    overrides: Overrides
    calibration: float = 1.0  # the factor on the width of the intervals
    signs: WarningSigns | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def columns(self) -> tuple[str, ...]:
        names = [name for member in self.members for name in member.columns]
        return tuple(dict.fromkeys([*names, *(self.signs.columns if self.signs else ())]))

    def updating(self, state: Arrays | None, readings: Life, key: int) -> Stages[tuple[Arrays, Floats]]:
        updated, trace = yield from super().updating(state, readings, key)
        if self.signs:
            updated["signs"] = self.signs.update(state["signs"] if state else None, readings)
        return updated, trace

    def predict(self, state: Arrays, key: int) -> Prediction:
        return alone(self.predicting(state, key))

    def predicting(self, state: Arrays, key: int) -> Stages[Prediction]:
        predictions = yield from self.predictions(state, key)
        age = float(state["age"][0])
        wear = self.wear_now(state, predictions)
        weights = overridden(self.weights, self.overrides.forced(self.names, state, wear[1]))
        ruls = np.array([each.rul for each in predictions.values()])
        rul = stretched(pooled(ruls, weights, age), self.calibration)
        yield
        is_blend = len(self.names) > 1  # a single method's estimate of wear stays its own
        if is_blend and self.overrides.filter_lags(state, wear[1]) and state["measured"][0, 0] == age:
            wear = wear - wear[1] + state["measured"][0, 1]
        prediction = explained(rul, wear, predictions, weights, age, self.notes)
        return self.signs.applied(prediction, state["signs"], age) if self.signs else prediction
