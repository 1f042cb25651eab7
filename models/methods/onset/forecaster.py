"""`onset`: for assets that stay flat and then fail fast, as bearings do.

While an asset is quiet its sensors say nothing of when it will fail, so the forecast is the fleet's
lifetimes. Once a rise is confirmed, it is how long history's lives lasted after theirs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.forecast import Phase, Prediction
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.lifetimes.log_t import Lifetimes, fit_lifetimes
from wearcast.models.methods.age import AgeForecaster, fit_age
from wearcast.models.methods.onset.detection import ONSET, watch
from wearcast.models.preparation.health import fit_health
from wearcast.models.preparation.index import Index
from wearcast.models.preparation.training import Training

MOST_COLUMNS = 30
FLAT_FOR = 0.3  # of the life, in the typical case
SHORTEST = 0.01  # of a life: a rise that went unseen still took some time


@storable("onset-forecaster", age_power="stretch")
@dataclass(frozen=True)
class OnsetForecaster:
    before: AgeForecaster
    after: Lifetimes | None  # from onset to failure, for an onset at age 1; None if history shows no onset
    age_power: float = 0.0  # that time grows as the age at onset to this power
    alarm: Index | None = None  # what is watched where wear is not measured

    @property
    def columns(self) -> tuple[str, ...]:
        return self.alarm.columns if self.alarm else ()

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        aged, trace = self.before.update(state, readings, key)
        watched = self.alarm.of(readings) if self.alarm else readings.wear
        return aged | {"watch": watch(readings.time, watched, state["watch"] if state else None)}, trace

    def predict(self, state: Arrays, key: int) -> Prediction:
        if self.after is None or np.isinf(state["watch"][ONSET]):
            return replace(self.before.predict(state, key), phase=Phase.QUIET)
        onset = state["watch"][ONSET]
        unit = onset**self.age_power
        return Prediction(
            unit * self.after.remaining((state["age"][0] - onset) / unit), state["wear"], phase=Phase.RISING
        )


def fit_onset(training: Training) -> OnsetForecaster:
    before = fit_age(training)
    alarm = None
    if (training.wear_is_index or training.wear_is_offline) and (columns := training.features(MOST_COLUMNS)):
        alarm = fit_health(training.lives, training.records, columns, steepness=20, rounds=1).index
    onsets = np.array(
        [watch(life.time, alarm.of(life) if alarm else life.wear)[ONSET] for life in training.lives]
    )
    ends = training.ends
    failed = training.failed
    seen = (onsets <= ends) & (onsets > 0)
    if not (seen & failed).any() or np.median(np.minimum(onsets / ends, 1)[failed]) < FLAT_FOR:
        return OnsetForecaster(before, None)
    onsets, lasted = onsets[seen], np.maximum(ends - onsets, SHORTEST * ends)[seen]
    centred = np.log(onsets) - np.log(onsets).mean()
    age_power = float(np.clip(centred @ np.log(lasted) / (centred @ centred + 1), 0, 1))
    after = fit_lifetimes(lasted / onsets**age_power, failed[seen])
    # Logs of a few durations can agree by chance.
    after = replace(after, spread=float(np.hypot(after.spread, 0.7 / after.dof)), dof=after.dof + 2)
    return OnsetForecaster(before, after, age_power, alarm)
