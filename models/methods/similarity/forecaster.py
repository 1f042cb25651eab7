"""`similarity`: how long history's lives lasted from where this asset stands, given how they differ."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import AGE_SHARE, LEVELS, NORMAL_LIKE, Prediction, given_survival
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.methods.completion import completed
from wearcast.models.methods.similarity import library
from wearcast.models.methods.similarity.library import LEVEL, TIME, Library
from wearcast.models.methods.similarity.network import KNOTS, Network
from wearcast.models.methods.similarity.residual_components import ResidualComponents, fit_residual_components
from wearcast.models.preparation.index import Index
from wearcast.models.preparation.moments import GOLDEN
from wearcast.models.preparation.training import Training

WEIGHTS = files(__package__) / "weights.npz"
MOST_LIVES = 60
_KNOT_SCORES = np.interp(KNOTS, LEVELS, NORMAL_LIKE)


@storable("similarity-forecaster")
@dataclass(frozen=True)
class SimilarityForecaster:
    estimate: Index | None  # of the wear, where assets in service have only sensors
    clues: ResidualComponents
    library: Library
    noise: float
    is_measured: bool
    weights: Arrays  # a copy, so that a model's forecasts outlast any later network

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*(self.estimate.columns if self.estimate else ()), *self.clues.columns]))

    @cached_property
    def _network(self) -> Network:
        return Network(self.weights)

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        wear = self.estimate.of(readings) if self.estimate else readings.wear
        state = state or {"point": np.full(library.SIZE, np.nan), "memory": np.array([0, np.inf, -np.inf])}
        known = np.isfinite(wear)
        levels = state["point"][LEVEL : LEVEL + 1]
        if known.any():
            values = np.column_stack([wear, self.clues.of(readings)])
            points, running_state = library.follow(readings.time[known], values[known], state.get("memo"))
            count, first, peak = state["memory"]
            levels = np.append(levels, points[:, LEVEL])
            memory = [count + len(points), min(first, points[0, TIME]), max(peak, levels[1:].max())]
            state = {"memo": running_state, "point": points[-1], "memory": np.array(memory)}
        return state | {"age": readings.time[-1:]}, np.repeat(levels[known.cumsum(), None], 3, axis=1)

    def predict(self, state: Arrays, key: int) -> Prediction:
        """As of the last reading that held anything, given survival since."""
        point = state["point"]
        age = point[TIME]
        wear = np.full(3, point[LEVEL])
        if not age > 0:
            return Prediction(np.full(len(LEVELS), np.nan), wear)
        situation = library.situation(point, state["memory"], self.noise, self.is_measured)
        logs = self._network.log_quantiles(self.library.compared_with(point), situation)
        rul = age * (np.exp(np.minimum(np.interp(NORMAL_LIKE, _KNOT_SCORES, logs), 30)) - AGE_SHARE)
        return Prediction(given_survival(np.maximum(rul, 0), state["age"][0] - age), wear)


@cache
def shipped_weights() -> Arrays:
    with WEIGHTS.open("rb") as file, np.load(file) as stored:
        return dict(stored)


def fit_similarity(training: Training) -> SimilarityForecaster:
    training = completed(training) if training.failed.any() else training
    paths = training.wear_paths(training.signs)
    ends = training.ends.copy()
    usable = np.flatnonzero(
        [len(time) >= 2 and time[0] < end for (time, _), end in zip(paths, ends, strict=True)]
    )
    if not training.failed[usable].any():
        raise InputError(
            "Method 'similarity' needs a life in history that failed, with two readings or more."
        )
    if training.imputed_rul is not None:
        ends += [
            np.interp(0.2 + 0.6 * (k * GOLDEN % 1), LEVELS, left)
            for k, left in enumerate(training.imputed_rul)
        ]
    by_length = usable[np.argsort(ends[usable], kind="stable")]
    count = min(len(usable), MOST_LIVES)
    kept = by_length[((np.arange(count) + 0.5) * len(usable) / count).astype(int)]
    paths = [paths[k] for k in kept]
    clues = fit_residual_components(training, kept)
    for at, k in enumerate(kept):
        (time, wear) = paths[at]
        is_known = np.isfinite(training.signs[k])
        paths[at] = time, np.column_stack([wear, clues.of(training.lives[k])[is_known][: len(time)]])
    is_measured = training.options.threshold is not None and not training.estimate
    return SimilarityForecaster(
        training.estimate,
        clues,
        library.library_of(paths, ends[kept], ~training.failed[kept]),
        library.noise_of(paths),
        is_measured,
        shipped_weights(),
    )
