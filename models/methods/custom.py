"""A user's own law or measurement model, written in the user's units, in the one filter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.core.scale import Scale
from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.filtering.parts import Law, Measurement
from wearcast.models.laws.power import fit_power_law
from wearcast.models.measurement import fit_measurement
from wearcast.models.preparation.training import Training


@dataclass(frozen=True)
class ScaledLaw(Law):
    own: Law
    scale: Scale

    @property
    def noises(self) -> int:  # type: ignore[override]
        return self.own.noises

    @property
    def smoothed(self) -> int | None:  # type: ignore[override]
        return self.own.smoothed

    @property
    def longest_step(self) -> float:  # type: ignore[override]
        return self.own.longest_step / self.scale.time_unit

    def usual_inputs(self) -> dict[str, float]:
        return self.own.usual_inputs()

    def start(self, rng: np.random.Generator, particles: int) -> Floats:
        cloud = np.array(self.own.start(rng, particles), float, ndmin=2)
        if cloud.ndim != 2 or cloud.shape[1] != particles:
            raise InputError(
                f"The law's start() must return the shape (rows, {particles}), not {cloud.shape}."
            )
        return self._standardised(cloud)

    def advance(self, cloud: Floats, dt: float, inputs: Floats, noise: Floats) -> None:
        cloud[0] = self.scale.user_wear(cloud[0])
        if self.own.advance(cloud, dt * self.scale.time_unit, inputs, noise) is not None:  # type: ignore[func-returns-value]
            raise InputError("The law's advance() must change the cloud in place, and return nothing.")
        self._standardised(cloud)

    def _standardised(self, cloud: Floats) -> Floats:
        if np.isnan(cloud).any():
            raise InputError(f"The law {type(self.own).__name__} gave NaN.")
        cloud[0] = np.clip((cloud[0] - self.scale.wear_start) / self.scale.wear_span, -1e6, 1e6)
        return cloud


@dataclass(frozen=True)
class ScaledMeasurement(Measurement):
    own: Measurement
    scale: Scale

    def columns(self) -> tuple[str, ...]:
        return tuple(self.own.columns())

    def readings(self, life: Life) -> Floats:
        time, wear = life.time * self.scale.time_unit, self.scale.user_wear(life.wear)
        return self.own.readings(Life(life.name, time, wear, life.sensors))

    def log_likelihood(self, cloud: Floats, reading: Floats) -> Floats:
        return self.own.log_likelihood(np.vstack([self.scale.user_wear(cloud[0]), cloud[1:]]), reading)


def fit_custom(training: Training, law: Law | None, measurement: Measurement | None) -> ParticleForecaster:
    """The part that is not given is that of `pf`."""
    return ParticleForecaster(
        ScaledLaw(law, training.scale) if law else fit_power_law(training),
        ScaledMeasurement(measurement, training.scale) if measurement else fit_measurement(training),
        training.options.filter,
        0.0 if law else training.start,
        limit_sd=training.limit_sd,
    )
