"""A user's regressor of the remaining life, on the forest's features, turned into quantiles.

The regressor gives one number. Its errors on lives that it was not fitted on give the rest: on the log of
the time left, they have a mean and a spread that vary with how much of its life an asset is said to have
left. A forecast is Student's t about the corrected number, given that the asset still runs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import AGE_SHARE, LEVELS, Prediction, given_survival
from wearcast.models.core.holdout import fold_members
from wearcast.models.core.lives import Life
from wearcast.models.core.scale import settled
from wearcast.models.core.storable import storable
from wearcast.models.methods.completion import completed
from wearcast.models.methods.forest.forecaster import examples_of
from wearcast.models.methods.forest.view import LEADING, YOUNGEST, View
from wearcast.models.own import calls
from wearcast.models.own.objects import OwnObject
from wearcast.models.own.regressors import fitted_copy
from wearcast.models.preparation.index import fit_standardiser
from wearcast.models.preparation.moments import moments_of
from wearcast.models.preparation.training import Training
from wearcast.models.preparation.trends import QUICK_LEVEL, trends

SENSORS = 20  # unless selection.keep says otherwise
MOST_ROWS = 2000
FOLDS = 4
KNOTS = np.linspace(0, 1, 21)  # the share of its life that an asset is said to have left
BANDWIDTH = 0.1
LEAST_TARGET = 1e-3  # of a typical life: some regressors take only positive targets
# The sd of the log of the time left before any evidence, which counts as much as half a life's errors.
PRIOR_SD = 0.25
PRIOR_LIVES = 0.5
EXAMPLE_ROWS = 8


@storable("regression-forecaster")
@dataclass(frozen=True)
class RegressionForecaster:
    view: View
    regressor: OwnObject
    bias: Floats  # at KNOTS: the mean of the held-out errors
    spread: Floats
    dof: float

    @property
    def columns(self) -> tuple[str, ...]:
        return self.view.standardiser.columns

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        values = self.view.values(readings)
        found, running_state = trends(readings.time, values, state["memo"] if state else None)
        wear = np.where(np.isnan(readings.wear), found[:, 0, QUICK_LEVEL], readings.wear)
        trace = np.repeat(wear[:, None], 3, axis=1)
        is_news = np.isfinite(values).any(axis=1)
        updated = {
            "memo": running_state,
            "trends": found[-1],
            "seen": np.append(state["seen"] if state else np.nan, readings.time[is_news])[-1:],
            "age": readings.time[-1:],
            "wear": trace[-1],
        }
        return updated, trace

    def predict(self, state: Arrays, key: int) -> Prediction:
        """As of the last reading that held anything, given survival since."""
        from scipy.special import stdtr, stdtrit

        age = state["seen"]
        if np.isnan(age[0]):
            return Prediction(np.full(len(LEVELS), np.nan), state["wear"])
        said = _said(self.regressor, _features(self.view, age, state["trends"][None]))
        share = _share_left(said, age)
        centre = np.log(said + _offset(age)) + np.interp(share, KNOTS, self.bias)
        spread = np.interp(share, KNOTS, self.spread)
        passed = np.minimum(stdtr(self.dof, (np.log(_offset(age)) - centre) / spread), 0.999)
        logs = centre + spread * stdtrit(self.dof, passed + (1 - passed) * LEVELS)
        rul = np.maximum(np.exp(np.minimum(logs, 50)) - _offset(age), 0)
        return Prediction(given_survival(rul, state["age"][0] - age[0]), state["wear"])


def fit_regression(training: Training, own: OwnObject) -> RegressionForecaster:
    if training.failed.sum() < 2:
        raise InputError(f"Method {own.name!r} needs two lives in history that failed, to learn its errors.")
    training = completed(training)
    standardiser = fit_standardiser(training.lives, (*training.features(SENSORS), *training.conditions))
    view = View(standardiser, training.estimate, training.is_seen_from_new, training.shows_wear)
    moments = moments_of(training, MOST_ROWS)
    examples = [examples_of(training, view, k, rows) for k, rows in moments.by_life]
    found, rul, likely_rul, _ = (np.concatenate(part) for part in zip(*examples, strict=True))
    features = _features(view, moments.age, found)
    target = settled(np.maximum(likely_rul, LEAST_TARGET))
    seed = training.options.seed

    held_out = np.full(len(target), np.nan)
    for group in fold_members(training.failed, FOLDS, training.batches):
        rows = np.isin(moments.life, group)
        if rows.any() and not rows.all():
            held_out[rows] = _said(fitted_copy(own, features[~rows], target[~rows], seed), features[rows])
    tested = np.isfinite(held_out)
    if not tested.any():
        raise InputError(f"Method {own.name!r} needs readings from two lives, to learn its errors.")
    offset = _offset(moments.age)
    lives = len(np.unique(training.batches[training.failed]))
    bias, spread = _error_profile(
        errors=np.log((rul + offset) / (held_out + offset))[tested],
        shares=_share_left(held_out, moments.age)[tested],
        weights=moments.weight[tested],
        lives=lives,
    )
    example = features[np.linspace(0, len(features) - 1, EXAMPLE_ROWS).astype(int)]
    regressor = replace(fitted_copy(own, features, target, seed), example=(example,))
    return RegressionForecaster(view, regressor, bias, spread, dof=lives + 1.0)


def _error_profile(errors: Floats, shares: Floats, weights: Floats, lives: int) -> tuple[Floats, Floats]:
    """Their local mean and sd at KNOTS. One life's errors go together, so few lives correct little."""
    nearness = weights * (np.exp(-0.5 * ((KNOTS[:, None] - shares) / BANDWIDTH) ** 2) + 1e-3)
    nearness /= nearness.sum(axis=1, keepdims=True)
    bias = nearness @ errors * lives / (lives + 2)
    variance = nearness @ (errors - np.interp(shares, KNOTS, bias)) ** 2
    return bias, np.sqrt((lives * variance + PRIOR_LIVES * PRIOR_SD**2 / lives) / (lives + PRIOR_LIVES))


def _features(view: View, age: Floats, found: Floats) -> Floats:
    """The forest repeats its leading features, which no other regressor has a use for."""
    return settled(view.features(age, found)[:, LEADING * (view.repeats - 1) :])


def _said(regressor: OwnObject, features: Floats) -> Floats:
    """Rounded, since a forest that sums on several threads gives other last bits each time."""
    return settled(np.clip(calls.predict(regressor, features), 0, 1e6))


def _offset(age: Floats) -> Floats:
    return AGE_SHARE * (age + YOUNGEST)


def _share_left(rul: Floats, age: Floats) -> Floats:
    return rul / (rul + age + YOUNGEST)
