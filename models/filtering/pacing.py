"""A particle filter that takes dense readings in as means, so that its work does not grow with them.

Ages are cut into periods that lengthen in proportion. A reading that opens a period is filtered at once,
together with those that waited in the last. So sparse readings are never averaged, and a forecast sees those
still waiting.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats, Ints
from wearcast.models.core.forecast import BAND, Z_BAND, Prediction, quantiles
from wearcast.models.core.kernels import kernel
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.filtering.forecaster import ParticleForecaster

YOUTH = 0.2  # of a typical life
THINNING = 2  # a forecast runs on every second particle, in steps twice as long
NORMAL_FREEDOM = 1e9
# Rows of what waits. Column 0 is the time; OPEN holds the period's number.
SUMS, COUNTS, LATEST, OPEN = range(4)


@storable("exact-paced-filter")
@dataclass(frozen=True)
class PacedFilter(ParticleForecaster):
    """Its measurement model gets each mean, and then how many readings each holds.

    Its law takes no inputs.
    """

    period: float = 0.04  # as a share of the age plus YOUTH

    @cached_property
    def _new(self) -> Arrays:
        """Every asset starts from the same cloud. Drawing one takes as long as filtering a young life."""
        return self._prior(_EvenDraws(self.student_quantiles))

    @staticmethod
    def student_quantiles(freedom: float, levels: Floats) -> Floats:
        from scipy.special import stdtrit

        return stdtrit(freedom, levels)

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        values = np.column_stack([readings.time, self.measurement.readings(readings)])
        state = state or self._new | {"waiting": _nothing(values.shape[1]), "wear": np.full(3, np.nan)}
        waiting = state["waiting"].copy()
        means = np.empty((len(values), 2, values.shape[1]))
        taken = np.empty(len(values), np.int64)
        _gather(values, np.floor(np.log1p(readings.time / YOUTH) / self.period), waiting, means, taken)
        wear = state["wear"][None]
        if taken[-1]:
            state, trace = self._taking(state, means[: taken[-1]], key)
            wear = np.concatenate([wear, trace[:, 0, :1] + Z_BAND * trace[:, 0, 1:]])
        wear = wear[taken]
        return state | {"waiting": waiting, "wear": wear[-1]}, wear

    def predict(self, state: Arrays, key: int) -> Prediction:
        if len(rows := _still_waiting(state["waiting"])):
            state = self._taking(state, rows, key)[0]
        cloud = self.sample(state, key)
        wear = quantiles(cloud[0], BAND)
        few = np.ascontiguousarray(cloud[:, ::THINNING])
        ahead = self.steps_ahead[::THINNING]
        return Prediction(quantiles(self.passage(state, few, key, ahead)), wear, self.notes(state))

    def _taking(self, state: Arrays, means: Floats, key: int) -> tuple[Arrays, Floats]:
        """`means` has the shape (steps, mean and count, columns). Both are NaN where nothing was read."""
        state = {name: a.copy() for name, a in state.items()} | {"inputs": np.zeros((4, 0))}
        readings = means[:, :, 1:].reshape(len(means), -1)
        return state, self.take_in(state, means[:, 0, 0], readings, np.empty((len(means), 0)), key, 1)


class _EvenDraws(np.random.Generator):
    """Evenly spaced quantiles, shuffled. They cover a prior better than draws do."""

    def __init__(self, student_quantiles: Callable[[float, Floats], Floats]) -> None:
        super().__init__(np.random.PCG64(0))
        self._student_quantiles = student_quantiles

    def standard_t(self, df: Any, size: Any = None) -> Any:
        count = np.atleast_1d(size)[-1]
        rows = np.atleast_1d(size)[:-1].prod()
        places = np.reshape([self.permutation(count) for _ in range(rows)], size)
        return self._student_quantiles(df, (places + 0.5) / count)

    def standard_normal(self, size: Any = None, dtype: Any = float, out: Any = None) -> Any:
        return self.standard_t(NORMAL_FREEDOM, size)


def _nothing(columns: int) -> Floats:
    waiting = np.zeros((OPEN + 1, columns))
    waiting[LATEST], waiting[OPEN] = np.nan, -1
    return waiting


@kernel
def _still_waiting(waiting: Floats) -> Floats:
    """The mean of the open period and then its latest reading, in so far as there are any."""
    means = np.empty((2, 2, waiting.shape[1]))
    for j in range(waiting.shape[1]):
        count = waiting[COUNTS, j] or np.nan
        means[0, 0, j] = waiting[SUMS, j] / count
        means[0, 1, j] = count
        means[1, 0, j], means[1, 1, j] = waiting[LATEST, j], 0 * waiting[LATEST, j] + 1
    return means[int(np.isnan(means[0, 0, 0])) : 2 - int(np.isnan(means[1, 0, 0]))]


@kernel
def _gather(values: Floats, periods: Floats, waiting: Floats, means: Floats, taken: Ints) -> None:
    """Fills `means` from the top; `taken` gets how many of them are done at each reading."""
    done = 0
    for k in range(len(values)):
        opens = periods[k] != waiting[OPEN, 0]
        for j in range(values.shape[1]):
            for value in (waiting[LATEST, j], values[k, j] if opens else np.nan):
                if not np.isnan(value):
                    waiting[SUMS, j] += value
                    waiting[COUNTS, j] += 1
            waiting[LATEST, j] = np.nan if opens else values[k, j]
            if opens:
                count = waiting[COUNTS, j] or np.nan
                means[done, 0, j] = waiting[SUMS, j] / count
                means[done, 1, j] = count
                waiting[SUMS, j] = waiting[COUNTS, j] = 0.0
        done += opens
        waiting[OPEN, 0] = periods[k]
        taken[k] = done
