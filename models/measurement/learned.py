"""What the learned law's filter sees: wear, the sensors' estimate of it, and that the asset still runs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel, packed
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import binned, white_noise
from wearcast.models.core.storable import storable
from wearcast.models.filtering.parts import Measurement
from wearcast.models.laws.learned.deviations import Deviations, Sample, fit_deviations
from wearcast.models.laws.learned.fit import BINS, MOST_SAMPLES
from wearcast.models.laws.learned.law import PROGRESS, SENSOR_END, SENSOR_ERROR, SENSOR_START, WEAR
from wearcast.models.measurement.curves import OUTLIER_SDS, fall_off
from wearcast.models.preparation.index import Index, fit_index, fit_standardiser
from wearcast.models.preparation.training import Training

DOF = 5.0
FOLDS = 5
MOST_COLUMNS = 200  # with few lives, many sensors average out more than the best few do
OVERDUE_SD = 0.01  # of progress past 1, in an asset that is still running
_WEAR_SD, _ESTIMATE_SD, _IS_RUNNING, _IS_OFFLINE = range(4)  # positions in the constants


@kernel
def _weigh(cloud: Floats, reading: Floats, dt: float, constants: Floats, out: Floats) -> float:
    wear, progress, floor = cloud[WEAR], cloud[PROGRESS], 0.0
    out[:] = 0.0
    if not np.isnan(reading[0]):
        # A rare inspection cannot wait for the next one to confirm it, so it is taken at its word.
        measured, precision, dof = (
            reading[0],
            1 / constants[_WEAR_SD],
            np.inf if constants[_IS_OFFLINE] else DOF,
        )
        for i in range(out.size):
            out[i] = fall_off((measured - wear[i]) * precision, dof)
        floor += -np.inf if constants[_IS_OFFLINE] else fall_off(OUTLIER_SDS, DOF)
    if not np.isnan(reading[1]):
        estimate, precision = reading[1], 1 / constants[_ESTIMATE_SD]
        error, start, end = cloud[SENSOR_ERROR], cloud[SENSOR_START], cloud[SENSOR_END]
        for i in range(out.size):
            expected = wear[i] + start[i] * (1 - wear[i]) + end[i] * wear[i] + error[i]
            out[i] += fall_off((estimate - expected) * precision, DOF)
        floor += fall_off(OUTLIER_SDS, DOF)
    if constants[_IS_RUNNING]:
        for i in range(out.size):
            out[i] -= min(0.5 * (max(progress[i] - 1, 0.0) * (1 / OVERDUE_SD)) ** 2, 3.0)
        floor -= 3.0
    return floor


@storable("learned-measurement")
@dataclass(frozen=True)
class LearnedMeasurement(Measurement):
    wear_sd: float
    is_running: bool  # with no threshold, a reading shows that the asset has not failed
    estimate: Index | None = None
    estimate_sd: float = 1.0

    kernel = staticmethod(_weigh)

    def columns(self) -> tuple[str, ...]:
        return self.estimate.columns if self.estimate else ()

    def readings(self, life: Life) -> Floats:
        return np.column_stack(
            [life.wear, self.estimate.of(life) if self.estimate else life.without_wear().wear]
        )

    def constants(self) -> Floats:
        return packed(
            {
                _WEAR_SD: self.wear_sd,
                _ESTIMATE_SD: self.estimate_sd,
                _IS_RUNNING: self.is_running,
                _IS_OFFLINE: self.estimate is not None,
            }
        )


def fit_wear_estimate(training: Training) -> tuple[Index, Deviations]:
    """Wear from the sensors, and how that estimate errs on lives that it was not fitted to."""
    standardiser = fit_standardiser(training.lives, training.features(MOST_COLUMNS))
    rows = []
    for life, end in zip(training.lives, training.ends, strict=True):
        wear = life.interpolated_wear()
        known = np.isfinite(wear) & (life.time <= 1.1 * end)
        if known.sum() >= 2:
            rows.append((life.rows(known), wear[known], end))
    thinned = [binned(wear, standardiser.of(life), 100) for life, wear, _ in rows]

    def fitted(without: int) -> Index:
        kept = [pair for k, pair in enumerate(thinned) if k % FOLDS != without] or thinned
        wear, values = np.concatenate([w for w, _ in kept]), np.vstack([v for _, v in kept])
        return fit_index(standardiser, values, wear, 0.02 + 0.03 * values.shape[1] / len(kept))

    folds = [fitted(fold) for fold in range(min(FOLDS, len(rows)))]
    errors, samples = [], []
    for k, (life, wear, end) in enumerate(rows[:MOST_SAMPLES]):
        error = folds[k % FOLDS].of(life) - wear
        known = np.isfinite(error)
        if known.any():
            errors.append((life.time[known], error[known]))
            stage, means = binned(life.time[known] / end, np.column_stack([wear, error])[known], BINS)
            counts = np.full(len(stage), known.sum() / len(stage))
            samples.append(Sample(stage, means[:, 0], np.zeros(len(stage)), means[:, 1], counts))
    deviations = fit_deviations(samples, white_noise(errors), has_end_offset=True)
    if len(rows) == 1:  # nothing was held out
        deviations = replace(deviations, start=max(deviations.start, 0.1), end=max(deviations.end, 0.2))
    return fitted(without=-1), deviations
