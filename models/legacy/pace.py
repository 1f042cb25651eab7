"""The asset's own recent pace along the mean curve. It has no prior, so history cannot hold it back."""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.forecast import NORMAL_LIKE, Prediction
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.legacy.trends import trends

LOG_RUL_SD = 0.3  # of log RUL, where the quick and the steady slope agree


@storable("pace-forecaster", mean_curve="course")
@dataclass(frozen=True)
class PaceForecaster:
    mean_curve: Floats  # typical wear at equal shares of a life

    @property
    def columns(self) -> tuple[str, ...]:
        return ()

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        stage = np.interp(readings.wear, self.mean_curve, np.linspace(0, 1, len(self.mean_curve)))
        found, running_state = trends(readings.time, stage[:, None], state["memo"] if state else None)
        return {"memo": running_state, "trends": found[-1, 0]}, np.repeat(readings.wear[:, None], 3, axis=1)

    def predict(self, state: Arrays, key: int) -> Prediction:
        """NaN while there is no rise to extend."""
        stage, quick, _, steady = state["trends"][:4]
        rul = np.full(len(NORMAL_LIKE), np.nan)
        if steady > 0:
            quick = np.clip(quick, steady / 2, steady * 4)
            spread = np.hypot(LOG_RUL_SD, np.log(quick / steady) / 2)
            rul = max(1 - stage, 1e-3) / np.sqrt(quick * steady) * np.exp(spread * NORMAL_LIKE)
        return Prediction(rul, np.full(3, np.nan))
