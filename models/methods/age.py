"""`age`: the baseline that reads no sensor. The fleet's lifetimes, given survival so far."""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import BAND, Prediction
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.lifetimes.distribution import LifeDistribution
from wearcast.models.lifetimes.log_t import Lifetimes
from wearcast.models.preparation.training import Training


@storable("age-forecaster")
@dataclass(frozen=True)
class AgeForecaster:
    lifetimes: LifeDistribution | Lifetimes
    ages: Floats
    wear: Floats  # (ages, 3): the 5, 50 and 95% of history's wear at that age

    @property
    def columns(self) -> tuple[str, ...]:
        return ()

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        wear = np.repeat(readings.wear[:, None], 3, axis=1)
        is_missing = np.isnan(readings.wear)
        for k in range(3) if is_missing.any() else ():
            wear[is_missing, k] = np.interp(readings.time[is_missing], self.ages, self.wear[:, k])
        return {"age": readings.time[-1:], "wear": wear[-1]}, wear

    def predict(self, state: Arrays, key: int) -> Prediction:
        age = float(state["age"][0])
        life = self.lifetimes
        modes = life.mode_chances(age) if isinstance(life, LifeDistribution) and any(life.modes) else {}
        return Prediction(life.remaining(age), state["wear"], modes=modes)


def fit_age(training: Training) -> AgeForecaster:
    if not training.failed.any():
        raise InputError("Method 'age' needs at least one life in history that failed. Try method 'auto'.")
    ages = np.linspace(0, training.ends.max(), 50)
    paths = [np.interp(ages, time, wear) for time, wear in training.wear_paths()[:300] if len(time)] or [ages]
    wear = np.quantile(np.minimum(paths, 1.0), BAND, axis=0).T
    return AgeForecaster(training.lifetimes, ages, wear)
