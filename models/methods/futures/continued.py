"""A particle filter that goes on past the last reading, on forecasts of the measurement.

Wang's form feeds the filter one forecast as if it had been observed. The interval then shrinks as it would
with real readings, though nothing was learned. So by default the filter runs once for each of many possible
futures, and the law's own forecast is pooled with them: whatever they disagree on stays in the interval.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.duty import inputs_ahead
from wearcast.models.core.forecast import BAND, Prediction, quantiles
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.filtering import loop
from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.filtering.random import key_of
from wearcast.models.measurement.curves import Curves
from wearcast.models.measurement.implied import implied_noise, implied_wear
from wearcast.models.methods.futures import SeriesForecaster
from wearcast.models.preparation.training import Training

FUTURES = 32
FUTURES_AVERAGED = 256  # for Wang's single forecast
MOST_STEPS = 100
FEWEST_PARTICLES = 100
REMEMBERED = 400  # bins of the measurement's past
FINEST_BIN = 0.01  # of a typical life
OVERCONFIDENT = "forecast measurements were taken as evidence, so the interval is too narrow"

Series = tuple[Floats, Floats]  # time and measurement


@storable("continued-filter")
@dataclass(frozen=True)
class ContinuedFilter:
    base: ParticleForecaster
    curves: Curves  # the base's measurement model
    series: SeriesForecaster
    spacing: float  # readings this close together are averaged
    as_evidence: bool = False
    futures_weight: int = 1  # against 1 for the law's own forecast

    @property
    def columns(self) -> tuple[str, ...]:
        return self.base.columns

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        bins = np.empty((0, 4)) if state is None else state["bins"]
        state, wear = self.base.update(state, readings, key)
        bins = _binned(bins, readings.time, implied_wear(self.curves, readings), self.spacing)
        return state | {"bins": bins[-REMEMBERED:]}, wear

    def predict(self, state: Arrays, key: int) -> Prediction:
        cloud = self.base.sample(state, key)
        wear = quantiles(cloud[0], BAND)
        notes = self.base.notes(state)
        times = [self._passage(*branch) for branch in self.branches(state, key)]
        if self.as_evidence and times:
            return Prediction(quantiles(times[0]), wear, (*notes, OVERCONFIDENT))
        if not times:
            notes = (*notes, "too few readings to forecast the measurement, so the law alone is used")
        by_law = self.base.passage(state, cloud, key)
        if not by_law.any():
            return Prediction(quantiles(by_law), wear, notes)
        by_futures = [quantiles(np.concatenate(times))] * self.futures_weight if times else []
        return Prediction(quantiles(np.concatenate([quantiles(by_law), *by_futures])), wear, notes)

    def branches(self, state: Arrays, key: int) -> Iterator[tuple[ParticleForecaster, Arrays, Life, int]]:
        """For each future of the measurement: a filter, its state now, the imagined readings and a key."""
        time, values = _means(state["bins"])
        if not len(time):
            return
        rng = np.random.default_rng(key_of(key, "futures"))
        now = state["tally"][loop.TIME]
        ahead, futures = self.series.futures(
            time, values, FUTURES_AVERAGED if self.as_evidence else FUTURES, rng
        )
        later = np.flatnonzero(time[-1] + ahead > now)
        later = later[:: len(later) // (MOST_STEPS + 1) + 1]
        if not len(later):
            return
        times = time[-1] + ahead[later]
        futures = futures[:, later]
        cloud = self.base.sample(state, key)
        particles = cloud.shape[1]
        if self.as_evidence:
            futures = np.median(futures, axis=0, keepdims=True)
        else:
            particles = min(max(particles // 8, FEWEST_PARTICLES), particles)
        # An imagined reading stands for all the real ones that its step would hold.
        step = (times[-1] - now) / len(times)
        gap = np.ptp(time) / (state["bins"][:, 1].sum() - 1) if len(time) > 1 else step
        noise = implied_noise(self.curves, gap) * np.sqrt(gap / step)
        follower = replace(self.base, measurement=Curves.of_wear(noise, self.curves.dof))
        for k, future in enumerate(futures):
            some = np.ascontiguousarray(cloud[:, rng.permutation(cloud.shape[1])[:particles]])
            start = state | {"cloud": some, "log_weights": np.full(particles, -np.log(particles))}
            yield follower, start, Life("", times, future, self._duty(state, times - now)), key_of(key, k)

    def _duty(self, state: Arrays, ahead: Floats) -> dict[str, Floats]:
        default = self.base.law.usual_inputs()
        return dict(zip(default, inputs_ahead(default, state, np.append(0, ahead)).T, strict=True))

    def _passage(self, follower: ParticleForecaster, start: Arrays, imagined: Life, key: int) -> Floats:
        """When each quantile of the filtered wear reaches the limit. Past the forecasts, the law goes on."""
        end, trace = follower.filter(start, imagined, key)
        first = np.minimum(start["cloud"][0], 2.0)  # a few paths that diverged must not carry the mean
        mean, sd = np.vstack([[first.mean(), first.std()], trace[:, 0]]).T
        ahead = np.append(0, imagined.time - start["tally"][loop.TIME])
        scores = _normal_scores(len(first))
        gaps = mean + scores[:, None] * np.hypot(sd, follower.limit_sd) - follower.limit
        after = np.argmax(gaps >= 0, axis=1)
        before = np.maximum(after - 1, 0)
        rows = np.arange(len(scores))
        share = gaps[rows, after] / np.maximum(gaps[rows, after] - gaps[rows, before], 1e-300)
        times = ahead[after] - np.minimum(share, 1) * (ahead[after] - ahead[before])
        running = gaps.max(axis=1) < 0
        if running.any():
            plan = {name: a - [[ahead[-1]], [0]] for name, a in end.items() if name.startswith("planned:")}
            rest = np.sort(follower.passage(end | plan, follower.sample(end, key), key))
            times[running] = ahead[-1] + rest[running]
        return times


@cache
def _normal_scores(n: int) -> Floats:
    """From the highest to the lowest."""
    return np.array([-NormalDist().inv_cdf((k + 0.5) / n) for k in range(n)])


def _binned(bins: Floats, time: Floats, values: Floats, spacing: float) -> Floats:
    """Rows of (number, count, sum of times, sum of values). Settled values add exactly, in any order."""
    rows = np.column_stack([np.floor(time / spacing + 0.5), np.ones(len(time)), time, values])
    rows = np.vstack([bins, rows[np.isfinite(values)]])
    numbers, starts = np.unique(rows[:, 0], return_index=True)
    return np.column_stack([numbers, np.add.reduceat(rows[:, 1:], starts)]) if len(rows) else rows


def _means(bins: Floats) -> Series:
    return bins[:, 2] / bins[:, 1], bins[:, 3] / bins[:, 1]


def continue_filter(
    training: Training, base: ParticleForecaster, fit_series: Callable[[list[Series]], SeriesForecaster]
) -> ContinuedFilter:
    """`fit_series` gets the measurements of each life in history, in the form that it will later forecast."""
    curves = base.measurement
    if not isinstance(curves, Curves):
        raise TypeError("Forecasting the measurement needs a measurement model that is a Curves.")
    series = [
        _means(_binned(np.empty((0, 4)), life.time, implied_wear(curves, life), FINEST_BIN))
        for life in training.lives
    ]
    return ContinuedFilter(
        base, curves, fit_series(series), FINEST_BIN, training.options.wang.forecasts_as_evidence
    )
