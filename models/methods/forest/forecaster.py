"""`forest`: the remaining lives of those moments in history that most resemble this one.

A quantile forest on age and on the trends of wear, sensors and operating conditions. It assumes no law, so it
finds what a law misses. Each tree is grown on some of the lives and filled with all, or with few lives every
neighbour would come from one. The neighbours are then shifted, by a local slope, to this asset's age and
wear.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats, Ints
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import AGE_SHARE, LEVELS, P50, Z_BAND, Prediction, given_survival
from wearcast.models.core.kernels import kernel
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.methods.completion import completed
from wearcast.models.methods.forest.growing import grow_on_lives, sample_sufficiency
from wearcast.models.methods.forest.modes import Modes, fit_modes
from wearcast.models.methods.forest.trees import Trees
from wearcast.models.methods.forest.view import YOUNGEST, View
from wearcast.models.preparation.index import fit_standardiser
from wearcast.models.preparation.moments import GOLDEN, moments_of
from wearcast.models.preparation.training import Training
from wearcast.models.preparation.trends import QUICK_MEAN, trends

MOST_COLUMNS = 200
MOST_ROWS = 2500
TREES = 60
AGE_POWER = 0.35  # of the age, that the time left is taken to grow with at the same wear
SHARPENING = 0.5  # added to the power of the neighbours' weights, where lives are plenty


@storable("trend-forest")
@dataclass(frozen=True)
class ForestForecaster:
    view: View
    trees: Trees
    # Of each moment in history
    rul: Floats
    wear: Floats
    weight: Floats
    places: Floats  # (moments, 2): the log of its age, and its level
    spreads: Floats  # of those two
    lives: int  # that failed
    sharpening: float
    index_weights: Floats  # of each sensor, in the index that stands for wear
    typical: Floats  # (ages, 1 + sensors): the log of an age, and the sensors' mean there
    modes: Modes | None

    @property
    def columns(self) -> tuple[str, ...]:
        return self.view.standardiser.columns

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        values = self.view.values(readings)
        unmeasured = np.isnan(readings.wear)
        estimates = bool(self.view.estimate and unmeasured.any())
        found, running_state = trends(
            readings.time, values, state["memo"] if state else None, None if estimates else 1
        )
        trace = np.repeat(readings.wear[:, None], 3, axis=1)
        if estimates:
            features = self.view.features(readings.time[unmeasured], found[unmeasured])
            mean, sd = self.trees.moments(features, self.wear).T
            trace[unmeasured] = mean[:, None] + Z_BAND * sd[:, None]
        is_news = np.isfinite(values[:, :1] if self.view.shows_wear else values).any(axis=1)
        seen = np.append(state["seen"] if state else np.nan, readings.time[is_news])[-1:]
        updated = {
            "memo": running_state,
            "trends": found[-1],
            "seen": seen,
            "age": readings.time[-1:],
            "wear": trace[-1],
        }
        return updated, trace

    def predict(self, state: Arrays, key: int) -> Prediction:
        """As of the last reading that held anything, given survival since."""
        age = float(state["seen"][0])
        if np.isnan(age):
            return Prediction(np.full(len(LEVELS), np.nan), state["wear"])
        features = self.view.features(state["seen"], state["trends"][None])[0]
        weights = self.trees.neighbours(features, self.weight)
        near = (weights > 0).nonzero()[0]
        weights = weights[near]
        rul = self.rul[near]
        weights *= (weights / self.weight[near]) ** self.sharpening
        weights /= weights.sum()
        if self.view.shows_wear:
            _shift(rul, weights, self.places[near], features[:2], self.spreads, self.lives)
        order = np.argsort(rul, kind="stable")
        rul = np.interp(LEVELS, np.cumsum(weights[order]) - weights[order] / 2, rul[order])
        return Prediction(
            given_survival(rul, state["age"][0] - age),
            state["wear"],
            effects=self._effects(features, state["trends"]),
            modes=self.modes.chances(features) if self.modes else {},
        )

    def _effects(self, features: Floats, found: Floats) -> dict[str, float]:
        """What is due to an index is shared out by how far each sensor has pushed it from that age's mean."""
        wear, sensors = self.view.by_column(self.trees.contributions(features))
        if not self.index_weights.any():
            return {"wear": wear} | dict(zip(self.columns, sensors.tolist(), strict=True))
        typical = self.typical[np.argmin(np.abs(self.typical[:, 0] - features[0])), 1:]
        pushes = (found[1:, QUICK_MEAN] - typical) * self.index_weights
        pushes[np.isnan(pushes)] = 0
        sensors = sensors - abs(wear) * pushes / max(np.abs(pushes).sum(), 1e-12)
        return dict(zip(self.columns, sensors.tolist(), strict=True))


@kernel
def _shift(rul: Floats, weights: Floats, places: Floats, own: Floats, spreads: Floats, lives: int) -> None:
    """Changes the neighbours' times left to what they would have had, as old and as worn as this asset."""
    logs = np.empty(rul.size)
    ages = np.empty(rul.size)
    levels = np.empty(rul.size)
    mean_age = mean_level = 0.0
    for k in range(rul.size):
        logs[k] = np.log(rul[k] + AGE_SHARE * np.exp(places[k, 0])) - AGE_POWER * (places[k, 0] - own[0])
        ages[k], levels[k] = (places[k, 0] - own[0]) / spreads[0], (places[k, 1] - own[1]) / spreads[1]
        mean_age = mean_age + weights[k] * ages[k]
        mean_level = mean_level + weights[k] * levels[k]
    # Ridge regression on the two
    aa = 1 / lives
    al = 0.0
    ll = 1 / lives
    by_age = 0.0
    by_level = 0.0
    for k in range(rul.size):
        age = ages[k] - mean_age
        level = levels[k] - mean_level
        weight = weights[k]
        aa = aa + weight * age * age
        al = al + weight * age * level
        ll = ll + weight * level * level
        by_age = by_age + weight * age * logs[k]
        by_level = by_level + weight * level * logs[k]
    age_slope = (ll * by_age - al * by_level) / (aa * ll - al * al)
    level_slope = (by_level - al * age_slope) / ll
    for k in range(rul.size):
        due = age_slope * min(max(ages[k], -2), 2) + level_slope * min(max(levels[k], -2), 2)
        least = 0.1 * rul[k] * np.exp(min(own[0] - places[k, 0], 0))
        rul[k] = max(np.exp(logs[k] - due) - AGE_SHARE * np.exp(own[0]), least)


def fit_forest(training: Training) -> ForestForecaster:
    if not training.failed.any():
        raise InputError("Method 'forest' needs a life in history that failed.")
    training, columns = completed(training), (*training.features(MOST_COLUMNS), *training.conditions)
    standardiser = fit_standardiser(training.lives, columns)
    view = View(standardiser, training.estimate, training.is_seen_from_new, training.shows_wear)
    moments = moments_of(training, MOST_ROWS)
    parts = [examples_of(training, view, k, rows) for k, rows in moments.by_life]
    found, rul, typical_rul, wear = (np.concatenate(part) for part in zip(*parts, strict=True))
    features = view.features(moments.age, found)
    lives = int(training.failed.sum())
    logs = np.log(typical_rul + AGE_SHARE * (moments.age + YOUNGEST))
    log_age = features[:, 0]
    batch = training.batches[moments.life]
    failed_share = float(training.failed.mean())
    trees = grow_on_lives(
        features,
        logs - AGE_POWER * view.shows_wear * log_age,
        batch,
        training.options.seed,
        TREES,
        failed_share,
    )
    places = features[:, :2].copy()
    index = training.estimate or training.index
    in_index = dict(zip(index.columns, index.weights, strict=True)) if index else {}
    by_age = np.column_stack([features[:, 0], np.nan_to_num(found[:, 1:, QUICK_MEAN])])[
        np.argsort(moments.age, kind="stable")
    ]
    return ForestForecaster(
        view,
        trees,
        rul,
        wear,
        moments.weight,
        places,
        places.std(axis=0) + 1e-6,
        lives,
        SHARPENING * sample_sufficiency(len(training.lives), failed_share),
        np.array([in_index.get(name, 0.0) for name in columns]),
        np.array([part.mean(axis=0) for part in np.array_split(by_age, min(12, len(by_age)))]),
        fit_modes(training, features, moments.life),
    )


def examples_of(training: Training, view: View, k: int, rows: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """Of one life's rows: the trends, the time left, its median and the wear.

    A suspended life's end is drawn.
    """
    life = training.lives[k]
    end = training.ends[k]
    found = trends(life.time, view.values(life, training.signs[k]), None)[0][rows]
    rul = median = np.maximum(end - life.time[rows], 0)
    if training.imputed_rul is not None:
        rul = rul + np.interp((k + np.arange(len(rows))) * GOLDEN % 1, LEVELS, training.imputed_rul[k])
        median = median + training.imputed_rul[k, P50]
    known = np.isfinite(life.wear)
    wear = np.interp(life.time, life.time[known], life.wear[known]) if known.any() else life.time / end
    return found, rul, median, wear[rows]
