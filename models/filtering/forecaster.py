"""A law and a measurement model, composed into a method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.duty import inputs_ahead, inputs_seen
from wearcast.models.core.forecast import BAND, Z_BAND, Prediction, quantiles
from wearcast.models.core.lives import Life
from wearcast.models.core.options.core import RESAMPLERS, FilterOptions
from wearcast.models.core.storable import storable
from wearcast.models.filtering import loop
from wearcast.models.filtering.parts import Law, Measurement
from wearcast.models.filtering.passage import run_ahead
from wearcast.models.filtering.random import fill_normal, key_of
from wearcast.models.filtering.resampling import SYSTEMATIC, resample

UNEXPLAINED = "recent readings are unlike anything in history, so treat this forecast with caution"


@storable("particle-forecaster")
@dataclass(frozen=True)
class ParticleForecaster:
    law: Law
    measurement: Measurement
    options: FilterOptions = field(default_factory=FilterOptions)
    start: float = 0.0  # the age at which the law's prior holds
    limit: float = 1.0
    limit_sd: float = 0.0  # doubt about the level of failure
    limit_row: int = 0  # the row that fails at the limit
    is_coarse: bool = False  # the cloud is kept to 16 bits a number, which makes a checkpoint small
    longest_stride: int = 1  # steps of the future that are taken as one while no path is near failure

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.measurement.columns(), *self.law.usual_inputs())

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        state, trace = self.filter(state, readings, key)
        return state, trace[:, 0, :1] + Z_BAND * trace[:, 0, 1:]

    def filter(
        self, state: Arrays | None, readings: Life, key: int, traced: int = 1
    ) -> tuple[Arrays, Floats]:
        """The new state, and the mean and sd of the first `traced` rows: shape (readings, traced, 2)."""
        state = (
            self._prior(np.random.default_rng(key))
            if state is None
            else {name: a.copy() for name, a in state.items()}
        )
        inputs, state["inputs"] = inputs_seen(self.law.usual_inputs(), readings, state.get("inputs"))
        return state, self.take_in(
            state, readings.time, self.measurement.readings(readings), inputs, key, traced
        )

    def take_in(
        self, state: Arrays, time: Floats, readings: Floats, inputs: Floats, key: int, traced: int
    ) -> Floats:
        """Changes `state` in place, and returns the trace."""
        law = self.law
        measurement = self.measurement
        cloud = state["cloud"]
        smoothed = len(cloud) if law.smoothed is None else law.smoothed
        scheme = RESAMPLERS.index(self.options.resampling)
        settings = np.array([key, law.noises, smoothed, scheme, self.is_coarse], np.int64)
        trace = np.empty((len(readings), min(traced, len(cloud)), 2))
        self._filter_loop(
            _own(law.constants()),
            _own(measurement.constants()),
            cloud,
            state["log_weights"],
            state["tally"],
            _own(time),
            _own(readings),
            _own(inputs),
            settings,
            float(self.options.resample_below),
            float(law.longest_step),
            trace,
        )
        return trace

    def predict(self, state: Arrays, key: int) -> Prediction:
        cloud = self.sample(state, key)
        wear = quantiles(cloud[0], BAND)
        return Prediction(quantiles(self.passage(state, cloud, key)), wear, self.notes(state))

    def notes(self, state: Arrays) -> tuple[str, ...]:
        return (UNEXPLAINED,) if state["tally"][loop.OUTLIER_SHARE] > 0.4 else ()

    def sample(self, state: Arrays, key: int) -> Floats:
        """The cloud with equal weights."""
        weights = np.exp(state["log_weights"] - state["log_weights"].max())
        return _own(state["cloud"].take(resample(weights / weights.sum(), SYSTEMATIC, key, 0), axis=1))

    @cached_property
    def steps_ahead(self) -> Floats:
        """Times from now: short steps first, then longer ones out to 100 typical lives."""
        steps = self.options.forecast_steps
        return 0.1 * np.expm1(np.arange(steps + 1) * (np.log(1001) / steps))

    def passage(self, state: Arrays, cloud: Floats, key: int, ahead: Floats | None = None) -> Floats:
        """Each particle's time to the limit. Spoils the cloud."""
        ahead = self.steps_ahead if ahead is None else ahead
        return self._run_ahead(state, cloud, ahead, key, np.empty((0, 0, 0)))

    def project(self, state: Arrays, ahead: Floats, key: int) -> Floats:
        """The equally weighted cloud at each of the rising times `ahead`: (times, rows, particles)."""
        cloud = self.sample(state, key)
        paths = np.empty((len(ahead) + 1, *cloud.shape))
        self._run_ahead(state, cloud, np.append(0.0, ahead), key, paths)
        return paths[1:]

    def _run_ahead(self, state: Arrays, cloud: Floats, ahead: Floats, key: int, paths: Floats) -> Floats:
        law = self.law
        limits = np.zeros(cloud.shape[1])
        if self.limit_sd > 0:
            fill_normal(limits, key_of(key, "limit"), 0)
        inputs = inputs_ahead(law.usual_inputs(), state, ahead)
        stride = 1 if inputs.size or len(paths) else self.longest_stride
        limits = self.limit + self.limit_sd * limits
        return self._passage_loop(
            _own(law.constants()),
            cloud,
            self.limit_row,
            limits,
            _own(ahead),
            _own(inputs),
            key,
            law.noises,
            stride,
            paths,
        )

    @property
    def _filter_loop(self) -> Callable[..., None]:
        if self.law.kernel is None or self.measurement.kernel is None:
            return partial(loop.run_filter, self._advance, self._weigh)
        from wearcast.models.filtering.compiled import filter_around

        return filter_around(self.law.kernel, self.measurement.kernel)

    @property
    def _passage_loop(self) -> Callable[..., Floats]:
        if self.law.kernel is None:
            return partial(run_ahead, self._advance)
        from wearcast.models.filtering.compiled import passage_around

        return passage_around(self.law.kernel)

    def _prior(self, rng: np.random.Generator) -> Arrays:
        n = self.options.particles
        cloud = _own(np.atleast_2d(self.law.start(rng, n)))
        statistics = np.zeros(6)
        statistics[loop.TIME], statistics[loop.WEIGHED_AT] = self.start, -np.inf
        return {"cloud": cloud, "log_weights": np.full(n, -np.log(n)), "tally": statistics}

    def _advance(self, cloud: Floats, dt: float, inputs: Floats, _: Floats, noise: Floats) -> None:
        self.law.advance(cloud, dt, inputs, noise)

    def _weigh(self, cloud: Floats, reading: Floats, dt: float, _: Floats, out: Floats) -> float:
        return self.measurement.weigh(cloud, reading, dt, out)


def _own(values: Floats) -> Floats:
    """Kernels take writable, contiguous float64 only."""
    values = np.ascontiguousarray(values, np.float64)
    return values if values.flags.writeable else values.copy()
