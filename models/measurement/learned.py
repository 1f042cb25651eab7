"""What the learned law's filter sees: wear, the sensors' estimate of it, and that the asset still runs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.kernels import kernel, packed
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import binned, white_noise
from wearcast.models.core.storable import storable
from wearcast.models.filtering.parts import Measurement
from wearcast.models.laws.learned.deviations import Deviations, Sample, fit_deviations
from wearcast.models.laws.learned.fit import BINS, MOST_SAMPLES
from wearcast.models.laws.learned.law import PROGRESS, SENSOR_END, SENSOR_ERROR, SENSOR_START, WEAR
from wearcast.models.measurement.curves import OUTLIER_SDS, fall_off
from wearcast.models.preparation.gauge import EXTRA_NOISE
from wearcast.models.preparation.index import Index
from wearcast.models.preparation.training import Training

DOF = 5.0
_MEASURED, _ESTIMATED, _NOISE, _COUNTS = range(4)  # positions in a reading
OVERDUE_SD = 0.01  # of progress past 1, in an asset that is still running
_WEAR_SD, _ESTIMATE_SD, _IS_RUNNING, _IS_OFFLINE, _LEAST_WEAR_SD, _LEAST_ESTIMATE_SD = range(
    6
)  # in the constants


@kernel
def _of_mean(sd: float, reading: Floats, column: int, least: float) -> float:
    """The sd of a value that a paced filter has averaged."""
    return np.hypot(sd / np.sqrt(reading[_COUNTS + column]), least) if reading.size > _COUNTS else sd


@kernel
def _weigh(cloud: Floats, reading: Floats, dt: float, constants: Floats, out: Floats) -> float:
    wear = cloud[WEAR]
    progress = cloud[PROGRESS]
    floor = 0.0
    out[:] = 0.0
    if not np.isnan(reading[_MEASURED]):
        # A rare inspection cannot wait for the next one to confirm it, so it is taken at its word.
        measured = reading[_MEASURED]
        dof = np.inf if constants[_IS_OFFLINE] else DOF
        noise = np.hypot(constants[_WEAR_SD], reading[_NOISE])
        precision = 1 / _of_mean(noise, reading, _MEASURED, constants[_LEAST_WEAR_SD])
        for i in range(out.size):
            out[i] = fall_off((measured - wear[i]) * precision, dof)
        floor += -np.inf if constants[_IS_OFFLINE] else fall_off(OUTLIER_SDS, DOF)
    if not np.isnan(reading[_ESTIMATED]):
        estimate = reading[_ESTIMATED]
        precision = 1 / _of_mean(constants[_ESTIMATE_SD], reading, _ESTIMATED, constants[_LEAST_ESTIMATE_SD])
        error = cloud[SENSOR_ERROR]
        start = cloud[SENSOR_START]
        end = cloud[SENSOR_END]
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
    # Weighed by their white noise alone, precise readings would leave too few particles to tell the rate by.
    least_wear_sd: float = 0.0
    least_estimate_sd: float = 0.0
    # At ages at which history watched hardly any life its curve is a guess, so a reading counts for less.
    unseen_until: float = 0.0
    unseen_sd: float = 0.0

    kernel = staticmethod(_weigh)

    def columns(self) -> tuple[str, ...]:
        return self.estimate.columns if self.estimate else ()

    def readings(self, life: Life) -> Floats:
        estimate = self.estimate.of(life) if self.estimate else np.full(len(life), np.nan)
        noise = np.hypot(life.sensors.get(EXTRA_NOISE, 0.0), self.unseen_sd * (life.time < self.unseen_until))
        noise = np.where(np.isnan(life.wear), np.nan, noise)
        return np.column_stack([life.wear, estimate, noise])

    def constants(self) -> Floats:
        return self._constants

    @cached_property
    def _constants(self) -> Floats:
        return packed(
            {
                _WEAR_SD: self.wear_sd,
                _ESTIMATE_SD: self.estimate_sd,
                _LEAST_WEAR_SD: self.least_wear_sd,
                _LEAST_ESTIMATE_SD: self.least_estimate_sd,
                _IS_RUNNING: self.is_running,
                _IS_OFFLINE: self.estimate is not None,
            }
        )


def estimate_errors(training: Training) -> Deviations:
    """How the sensors' estimate of wear errs on lives that it was not fitted to."""
    errors = []
    samples = []
    for life, estimate, end in list(zip(training.lives, training.estimates, training.ends, strict=True))[
        :MOST_SAMPLES
    ]:
        wear = life.interpolated_wear()
        error = estimate - wear
        known = np.isfinite(error) & (life.time <= end)
        if known.any():
            errors.append((life.time[known], error[known]))
            stage, means = binned(life.time[known] / end, np.column_stack([wear, error])[known], BINS)
            counts = np.full(len(stage), known.sum() / len(stage))
            samples.append(Sample(stage, means[:, 0], np.zeros(len(stage)), means[:, 1], counts))
    if not samples:
        raise InputError("No life in history has wear and sensors read at the same ages.")
    deviations = fit_deviations(samples, white_noise(errors), has_end_offset=True)
    if training.failed.sum() == 1:  # nothing was held out
        deviations = replace(deviations, start=max(deviations.start, 0.1), end=max(deviations.end, 0.2))
    return deviations
