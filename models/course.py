"""What history's wear paths have in common, for drawing a fan and for noticing an asset that stands still."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.arrays import Floats
from wearcast.models.storable import storable
from wearcast.models.training import Training

STAGES = np.linspace(0, 1, 41)
FAN_POINTS = 12


@storable("course")
@dataclass(frozen=True)
class Course:
    wear: Floats  # typical at each of STAGES; rises from 0 to 1
    slowest: float  # the lowest mean rate of wear over any fifth of a life in history

    def fan(self, wear: float, rul: Floats) -> Floats:
        """(points, 4): levels from `wear` to failure along the typical course, and when each RUL gets there."""
        shares = np.linspace(0, 1, FAN_POINTS)
        stage = min(float(np.interp(wear, self.wear, STAGES)), 0.99)
        course = np.interp(stage + shares * (1 - stage), STAGES, self.wear)
        levels = wear + (1 - wear) * (course - course[0]) / (1 - course[0])
        return np.column_stack([levels, np.vstack([np.zeros(3), shares[1:, None] * rul])])


def fit_course(training: Training) -> Course:
    paths = [
        (np.interp(STAGES * end, time, wear), end, failed)
        for (time, wear), end, failed in zip(
            training.wear_paths(), training.ends, training.failed, strict=True
        )
        if len(time) >= 2
    ]
    mean = np.maximum.accumulate(np.mean([wear for wear, _, failed in paths if failed] or [STAGES], axis=0))
    mean = mean - mean[0] + 1e-3 * STAGES
    rates = [np.diff(wear[::8]).min() * 5 / end for wear, end, _ in paths]
    return Course(mean / mean[-1], float(np.quantile(rates or [0.0], 0.1)))
