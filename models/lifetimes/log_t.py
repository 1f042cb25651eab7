"""The distribution of a new asset's life, from lives that failed and lives that were suspended."""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.forecast import LEVELS
from wearcast.models.core.storable import storable
from wearcast.models.lifetimes.likelihood import Family

LONE_LIFE_SD = 0.5  # of log life, where too few lives have failed to tell
LEAST_SD = 0.01


@storable("lifetimes")
@dataclass(frozen=True)
class Lifetimes:
    """Log life follows Student's t: a log-normal whose mean and spread are themselves uncertain."""

    centre: float
    spread: float
    dof: float

    def remaining(self, age: float) -> Floats:
        """Quantiles at LEVELS, given survival to `age`."""
        from scipy import special

        surviving = max(self.survival(age), 1e-100)
        log_life = self.centre - self.spread * special.stdtrit(self.dof, surviving * (1 - LEVELS))
        remaining = np.exp(np.minimum(log_life, 50)) - age
        return np.maximum(remaining, 1e-3 * age * LEVELS)

    def survival(self, age: float) -> float:
        from scipy import special

        return float(special.stdtr(self.dof, (self.centre - np.log(max(age, 1e-300))) / self.spread))


def fit_lifetimes(ends: Floats, failed: Bools) -> Lifetimes:
    """Maximum likelihood by EM, a suspended life counting as "longer than this". Needs one failure."""
    logs = np.log(np.maximum(ends, 1e-9))
    failures = int(failed.sum())
    centre = logs[failed].mean()
    sd = max(logs.std(), LEAST_SD) if failures > 1 else LONE_LIFE_SD
    for _ in range(500 if not failed.all() else 0):
        z = (logs - centre) / sd
        hazard = np.exp(-0.5 * z * z - Family.LOGNORMAL.log_survival(z)) / np.sqrt(2 * np.pi)
        expected = np.where(failed, logs, centre + sd * hazard)
        variance = np.where(failed, 0.0, sd * sd * (1 + z * hazard - hazard**2))
        centre = expected.mean()
        if failures > 1:
            sd = max(np.sqrt(np.mean((expected - centre) ** 2 + variance)), LEAST_SD)
    if failures > 1:
        sd *= np.sqrt(failures / (failures - 1))
    return Lifetimes(float(centre), float(sd * np.sqrt(1 + 1 / failures)), float(max(failures - 1, 1)))
