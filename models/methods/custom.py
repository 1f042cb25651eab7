"""`custom`: a user's own law or measurement model, written in the user's units, in the one filter."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import OwnModelError
from wearcast.models.core.lives import Life
from wearcast.models.core.scale import Scale
from wearcast.models.core.storable import storable
from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.filtering.parts import Law, Measurement
from wearcast.models.laws.power import fit_power_law
from wearcast.models.measurement import fit_measurement
from wearcast.models.methods.fleet_pf import fit_fleet_pf
from wearcast.models.own import calls
from wearcast.models.own.objects import OwnObject
from wearcast.models.own.options import parts_of
from wearcast.models.preparation.training import Training

if TYPE_CHECKING:
    import pandas as pd

EXAMPLE_READINGS = 5


@storable("own-law")
@dataclass(frozen=True)
class ScaledLaw(Law):
    own: OwnObject
    scale: Scale
    inputs: Mapping[str, float]  # kept here, so that a report needs none of the user's code

    @property
    def noises(self) -> int:  # type: ignore[override]
        return self.own.value.noises

    @property
    def smoothed(self) -> int | None:  # type: ignore[override]
        return self.own.value.smoothed

    @property
    def longest_step(self) -> float:  # type: ignore[override]
        return self.own.value.longest_step / self.scale.time_unit

    def usual_inputs(self) -> dict[str, float]:
        return dict(self.inputs)

    def start(self, rng: np.random.Generator, particles: int) -> Floats:
        return self._standardised(calls.start(self.own, rng, particles))

    def advance(self, cloud: Floats, dt: float, inputs: Floats, noise: Floats) -> None:
        cloud[0] = self.scale.user_wear(cloud[0])
        calls.advance(self.own, cloud, dt * self.scale.time_unit, inputs, noise)
        self._standardised(cloud)

    def _standardised(self, cloud: Floats) -> Floats:
        cloud[0] = np.clip((cloud[0] - self.scale.wear_start) / self.scale.wear_span, -1e6, 1e6)
        return cloud


@storable("own-measurement")
@dataclass(frozen=True)
class ScaledMeasurement(Measurement):
    own: OwnObject
    scale: Scale
    sensors: tuple[str, ...]

    def columns(self) -> tuple[str, ...]:
        return self.sensors

    def readings(self, life: Life) -> Floats:
        with self.own.blamed("in readings()"):
            return np.asarray(self.own.value.readings(_in_user_units(life, self.scale)), float)

    def log_likelihood(self, cloud: Floats, reading: Floats) -> Floats:
        return calls.log_likelihood(self.own, self.user_cloud(cloud), reading)

    def user_cloud(self, cloud: Floats) -> Floats:
        return np.vstack([self.scale.user_wear(cloud[0]), cloud[1:]])


def fit_custom(training: Training) -> ParticleForecaster:
    """A regressor alone gets the law of `fleet-pf`. Otherwise the part that is not given is that of `pf`."""
    options = training.options
    parts = parts_of(options)
    own = parts.get(options.measurement or "")
    likelihood = own if own and calls.role_of(own.value) == "likelihood" else None
    if not (options.law or likelihood):
        return fit_fleet_pf(training)
    law = _fit_law(parts[options.law], training) if options.law else fit_power_law(training)
    measurement = _scaled_measurement(likelihood, law, training) if likelihood else fit_measurement(training)
    return ParticleForecaster(
        law=law,
        measurement=measurement,
        options=options.filter,
        start=0.0 if options.law else training.start,
        limit_sd=training.limit_sd,
    )


def _fit_law(own: OwnObject, training: Training) -> ScaledLaw:
    is_fitted = calls.learns(own.value)
    if is_fitted:
        with own.blamed("in fit_history()"):
            law = deepcopy(own.value)
            returned = law.fit_history(_history_table(training))
        own = OwnObject.holding(returned if isinstance(returned, Law) else law, own.name)
    with own.blamed("in usual_inputs()"):
        inputs = {str(name): float(value) for name, value in own.value.usual_inputs().items()}
    example = np.array([training.scale.time_unit]), np.array([*inputs.values()], float)
    return ScaledLaw(_tried(replace(own, example=example), is_fitted), training.scale, inputs)


def _scaled_measurement(own: OwnObject, law: Law, training: Training) -> ScaledMeasurement:
    with own.blamed("in columns()"):
        measurement = ScaledMeasurement(own, training.scale, tuple(own.value.columns()))
    cloud = np.array(law.start(np.random.default_rng(0), calls.EXAMPLE_PARTICLES), ndmin=2)
    cloud[0] = np.linspace(0, 1, calls.EXAMPLE_PARTICLES)
    readings = measurement.readings(training.lives[0])
    fullest = np.argsort(np.isnan(readings).reshape(len(readings), -1).sum(axis=1), kind="stable")
    example = measurement.user_cloud(cloud), readings[fullest[:EXAMPLE_READINGS]]
    return replace(measurement, own=_tried(replace(own, example=example), is_fitted=False))


def _tried(own: OwnObject, is_fitted: bool) -> OwnObject:
    """A fault shows now, and not in each asset's forecast.

    The exception is a wrong result from a plain object given in Python, which `predict` reports in the notes.
    """
    try:
        calls.answers(own)
    except OwnModelError as fault:
        if is_fitted or ":" in own.name or fault.__cause__:
            raise
    return own


def _history_table(training: Training) -> pd.DataFrame:
    """Each life up to the first reading past its end, in the user's units."""
    import pandas as pd

    scale = training.scale
    tables = []
    for life, end, failed in zip(training.lives, training.ends, training.failed, strict=True):
        life = _in_user_units(life.rows(slice(np.searchsorted(life.time, end) + 1)), scale)
        known = {"asset": life.name, "time": life.time, "wear": life.wear}
        ending = {"end": end * scale.time_unit, "failed": bool(failed)}
        tables.append(pd.DataFrame(known | dict(life.sensors) | ending))
    return pd.concat(tables, ignore_index=True)


def _in_user_units(life: Life, scale: Scale) -> Life:
    return Life(life.name, life.time * scale.time_unit, scale.user_wear(life.wear), life.sensors)
