"""`similarity`: how long history's lives lasted from the same level of wear, allowing for how they got there.

At each of some levels, the moments in history near that level are pooled, and the time that was left is
regressed on the age, the recent slopes and the level when new. The prior is that a life is a slower or faster
copy of the mean curve, and the evidence counts lives, not rows. A suspended life counts as having lasted at
least so long.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import LEVELS, Prediction, given_survival
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import binned, isotonic
from wearcast.models.core.storable import storable
from wearcast.models.lifetimes.distribution import LifeDistribution
from wearcast.models.lifetimes.likelihood import Family
from wearcast.models.lifetimes.records import Records
from wearcast.models.lifetimes.regression import Prior, regress
from wearcast.models.methods.completion import completed
from wearcast.models.preparation import trends
from wearcast.models.preparation.index import Index
from wearcast.models.preparation.moments import moments_of
from wearcast.models.preparation.training import Training

KNOTS = 12
MOST_ROWS = 2500
AGE_SHARE = 0.1  # added to the time left, so that its log stays tame near the end
BAND = 0.18  # of the range of wear, to either side of a knot
LIFE_WORTH = 1.3  # independent observations, in all the moments of one life near a knot
# The prior's mean and sd of each slope, in the order of `_covariates`.
SLOPES = {
    "a copy of the mean curve": (0.6, 0.6),
    "log age": (-0.2, 0.35),
    "the forecast from age alone": (0.3, 0.4),
    "recent pace": (0.0, 0.1),
    "longer pace": (0.0, 0.1),
    "level when new": (0.0, 0.07),
    "last departure from the trend": (0.0, 0.07),
}
IN_LOGS = 3  # the first so many are logs of times; the others are standardised
TYPICAL_SD = 0.2  # of the log of the time left


@storable("similarity-forecaster")
@dataclass(frozen=True)
class SimilarityForecaster:
    estimate: Index | None  # of the wear, where assets in service have only sensors
    curve: Floats  # history's mean wear at equal shares of a life
    has_baseline: bool
    knots: Floats
    centres: Floats  # (knots, covariates)
    scales: Floats
    means: Floats
    covariances: Floats
    variances: Floats
    shapes: Floats  # (knots, LEVELS): standardised quantiles
    lifetimes: LifeDistribution
    youngest: float  # before this age, history shows nothing but its lifetimes

    @property
    def columns(self) -> tuple[str, ...]:
        return self.estimate.columns if self.estimate else ()

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        wear = self.estimate.of(readings) if self.estimate else readings.wear
        found, memo = trends.trends(readings.time, wear[:, None], state["memo"] if state else None)
        seen = np.append(state["seen"] if state else np.nan, readings.time[np.isfinite(wear)])[-1:]
        updated = {"memo": memo, "trends": found[-1, 0], "seen": seen, "age": readings.time[-1:]}
        return updated, np.repeat(found[:, :, trends.QUICK_LEVEL], 3, axis=1)

    def predict(self, state: Arrays, key: int) -> Prediction:
        age, found = max(state["seen"][0], 1e-9), state["trends"]
        wear = np.full(3, found[trends.QUICK_LEVEL])
        if np.isnan(state["seen"][0]):
            return Prediction(np.full(len(LEVELS), np.nan), wear)
        if age < self.youngest:
            return Prediction(self.lifetimes.remaining(state["age"][0]), wear)
        level, raw = _covariates(np.array([age]), found[None], self.curve, self.has_baseline, self.lifetimes)
        place = float(np.interp(level[0], self.knots, np.arange(len(self.knots))))
        logs = np.zeros(len(LEVELS))
        for k, share in ((int(place), 1 - place % 1), (int(place) + 1, place % 1)):
            if share:
                x = _design(raw, self.centres[k], self.scales[k])[0]
                sd = np.sqrt(self.variances[k] + x @ self.covariances[k] @ x)
                logs += share * (self.means[k] @ x + sd * self.shapes[k])
        rul = np.exp(np.minimum(logs, 30)) - AGE_SHARE
        rul = age * np.maximum(rul, 0.02 * LEVELS * max(rul[-1], AGE_SHARE))
        return Prediction(given_survival(rul, state["age"][0] - age), wear)


def _covariates(
    age: Floats, found: Floats, curve: Floats, has_baseline: bool, lifetimes: LifeDistribution
) -> tuple[Floats, Floats]:
    """The level of wear, and the columns that are regressed on."""
    level = found[:, trends.QUICK_LEVEL]
    stage = np.interp(level, curve, np.linspace(0, 1, len(curve))).clip(0.03, 1)
    copy = np.log((1 - stage) / stage + AGE_SHARE)
    slopes = found[:, [trends.SLOPE, trends.SLOW_SLOPE]] * age[:, None]
    by_age = np.log(lifetimes.median_remaining(age) / age + AGE_SHARE)
    baseline = found[:, trends.BASELINE] * has_baseline
    return level, np.column_stack(
        [copy, np.log(age), by_age, slopes, baseline, found[:, trends.LEVEL] - level]
    )


def _design(raw: Floats, centre: Floats, scale: Floats) -> Floats:
    x = (raw - centre) / scale
    x[:, IN_LOGS:] = 2 * np.arcsinh(
        x[:, IN_LOGS:] / 2
    )  # far from history, a slope's effect must not run away
    return np.column_stack([np.ones(len(x)), x])


def fit_similarity(training: Training) -> SimilarityForecaster:
    training = completed(training) if training.failed.any() else training
    moments, found = moments_of(training, MOST_ROWS, earliest=0.1), []
    for k, rows in moments.by_life:
        found.append(trends.trends(training.lives[k].time, training.signs[k][:, None], None)[0][rows, 0])
    known = np.isfinite(np.vstack(found)[:, 0]) & (moments.age > 0)
    trend, age, life = np.vstack(found)[known], moments.age[known], moments.life[known]
    records, failed = training.completed_records.rows(life), training.failed[life]
    ends = records.end
    if failed.sum() < 3:
        raise InputError(
            "Method 'similarity' needs a life in history that failed, with three readings or more."
        )
    curve, has_baseline = (
        _mean_curve(age / ends, trend[:, trends.QUICK_LEVEL], failed),
        training.is_seen_from_new,
    )
    lifetimes = training.completed_lifetimes
    level, raw = _covariates(age, trend, curve, has_baseline, lifetimes)
    left = Records.of(
        ends / age - 1 + AGE_SHARE, records.failed, survived=(records.survived / age - 1).clip(0) + AGE_SHARE
    )
    # Knots are as dense where history lingers as where it moves fast.
    position = 0.5 * (np.argsort(np.argsort(level)) / len(level) + level.clip(0, 1))
    order, fits = np.argsort(level), []
    places = np.linspace(position.min(), position.max(), KNOTS)
    for place in places:
        distance = np.abs(position - place)
        band = max(BAND, 1.5 * np.sort(distance)[min(len(distance) - 1, 8)] + 1e-9)
        near = np.flatnonzero(distance < band)
        weight = 1 - (distance[near] / band) ** 2
        weight *= moments.weight[known][near]
        per_life = np.bincount(life[near], weight)
        weight *= min(LIFE_WORTH * per_life.sum() / (per_life @ per_life), 1)
        centre = np.average(raw[near], axis=0, weights=weight)
        scale = np.sqrt(np.average((raw[near] - centre) ** 2, axis=0, weights=weight)) + 0.01
        scale[:IN_LOGS] = 1
        design = _design(raw[near], centre, scale)
        means, sds = np.array([(centre[0], 1.0), *SLOPES.values()]).T
        prior = Prior(means, sds, np.log(TYPICAL_SD), 0.8)
        fit = regress(replace(left.rows(near), weight=weight), design, prior, [Family.LOGNORMAL])
        middle = np.eye(design.shape[1])[0]
        shape = (fit.log_quantiles(middle, LEVELS) - fit.mean[0]) / np.sqrt(
            fit.variance + fit.covariance[0, 0]
        )
        fits.append((centre, scale, fit.mean, fit.covariance, fit.variance, shape))
    knots = np.interp(places, position[order], level[order]) + 1e-9 * np.arange(KNOTS)
    centres, scales, means, covariances, variances, shapes = map(np.array, zip(*fits, strict=True))
    return SimilarityForecaster(
        training.estimate, curve, has_baseline, knots, centres, scales, means, covariances, variances, shapes,
        lifetimes, age.min() / 2,
    )  # fmt: skip


def _mean_curve(stage: Floats, level: Floats, failed: Bools) -> Floats:
    """The level at which the failed lives were, on average, at each stage: it rises, and has no flat step."""
    order = np.flatnonzero(failed)[np.argsort(level[failed], kind="stable")]
    level, stage = binned(level[order], stage[order], 15)
    stage = isotonic(stage) + 1e-6 * np.arange(len(stage))
    grid = np.linspace(0, 1, 101)
    top = max(1.0, level[-1] + 0.05)
    return (
        np.interp(grid, np.r_[0, stage.clip(1e-3, 0.999), 1], np.r_[min(0, level[0] - 0.05), level, top])
        + 1e-9 * grid
    )
