"""Sudden signs that failure is near, such as an error code, a count or a jump in one sensor.

A sign is a sensor's departure from the asset's own recent level. For each stretch of lead time, a logistic
regression gives the chance to fail in it from age and wear, and a second adds the signs: a discrete-time
hazard model. A suspended life counts in every stretch that it was seen to survive.

Signs are added one at a time, by a score test in which each life counts once. Most histories have none.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.forecast import LEVELS, P50, Prediction, failure_probability
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.ensemble.departures import BASE_TERMS, Departures, fit_departures
from wearcast.models.ensemble.pooling import log_rul
from wearcast.models.preparation.dropouts import few
from wearcast.models.preparation.training import Training

# Where the stretches of lead time meet, in steps. A reading that is just k steps ahead goes to the later one.
LEADS = np.array([0, 1, 2, 4, 8, 16]) * 0.999
LEAST_FAILURES = 8  # with fewer, no sign could pass the test
LEAST_EXPLAINED = 0.25  # of the first stretch's deviance, beyond what age and wear do. Slow wear gives less
MOST_SIGNS = 6  # in each stretch
MOST_ROWS = 10_000  # beyond so many, the readings far from any failure are sampled
RIDGE = 0.1
NOTED_FROM = 0.05  # the chance of failure that signs must add, to be named


@storable("warning-signs")
@dataclass(frozen=True)
class WarningSigns:
    departures: Departures
    without_signs: Floats  # (stretches, BASE_TERMS): coefficients of the log odds to fail in each
    with_signs: Floats  # (stretches, BASE_TERMS + signs)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.departures.columns

    @property
    def sensors(self) -> list[str]:
        """Those that give a sign."""
        return list(self._by_sensor(np.abs(self.with_signs[:, BASE_TERMS:]).sum(axis=0)))

    def update(self, running_state: Floats | None, readings: Life) -> Floats:
        return self.departures.follow(readings, running_state)[1]

    def applied(self, prediction: Prediction, running_state: Floats, age: float) -> Prediction:
        """The hazard that age and wear explain gives way to that with the signs. Any beyond it stays."""
        if not 0 < prediction.rul[P50] < np.inf:
            return prediction
        terms = self.departures.terms_now(running_state, age)
        usual = np.logaddexp(0, self.without_signs @ terms[:BASE_TERMS])
        signalled = np.logaddexp(0, self.with_signs @ terms)
        if self.departures.missing(running_state).intersection(self.sensors):  # no news is not good news
            signalled = np.maximum(signalled, usual)
        edges = LEADS[: len(usual) + 1] * self.departures.step
        rul = with_hazards(prediction.rul, edges, removed=usual, added=signalled)

        shown = self._by_sensor(self.with_signs[:, BASE_TERMS:].sum(axis=0) * terms[BASE_TERMS:])
        if not shown or np.exp(-usual.sum()) - np.exp(-signalled.sum()) < NOTED_FROM:
            return replace(prediction, rul=rul)
        moved = min(float(log_rul(rul[P50], age) - log_rul(prediction.rul[P50], age)), 0.0)
        effects = dict(prediction.effects)
        for name, strength in shown.items():
            effects[name] = effects.get(name, 0.0) + moved * strength / sum(shown.values())
        note = f"a sudden change in {few(list(shown))} is like those shortly before past failures"
        return replace(prediction, rul=rul, effects=effects, notes=(note, *prediction.notes))

    def _by_sensor(self, amounts: Floats) -> dict[str, float]:
        """Each sensor's total over its signs, where that is positive. The largest comes first."""
        names = self.departures.standardiser.columns
        totals = amounts.reshape(-1, len(names)).sum(axis=0)
        return {names[k]: float(totals[k]) for k in np.argsort(-totals, kind="stable") if totals[k] > 0}


def with_hazards(rul: Floats, edges: Floats, removed: Floats, added: Floats) -> Floats:
    """Quantiles after the cumulative hazard between each two `edges` has changed by those amounts."""
    at_edges = -np.log1p(-np.minimum([failure_probability(rul, edge) for edge in edges], LEVELS[-1]))
    at_levels = -np.log1p(-LEVELS)
    finite = np.isfinite(rul)
    times = np.append(edges, rul[finite])
    order = np.argsort(times, kind="stable")
    times = times[order]
    before = np.maximum.accumulate(np.append(at_edges, at_levels[finite])[order])
    kept = np.append(1 - removed / np.maximum(np.diff(at_edges), removed + 1e-300), 1)
    rates = np.append(added / np.diff(edges), 0)
    stretch = edges.searchsorted(times[:-1], "right") - 1
    after = np.append(before[0], kept[stretch] * np.diff(before) + rates[stretch] * np.diff(times)).cumsum()
    return np.interp(at_levels, after, times, right=rul[-1])


def fit_warning_signs(training: Training, lives: Sequence[Life]) -> WarningSigns | None:
    """`lives` are those of `training` as they would have been read in service.

    Hindsight takes out each jump that went away again, so that all that were left would end in a failure.
    """
    if not (departures := fit_departures(training, lives)):
        return None
    terms, life, left, weight = _examples(training, lives, departures)
    without_signs = list[Floats]()
    with_signs = list[Floats]()
    for start, stop in pairwise(LEADS * departures.step):
        at_risk = (left >= start) & (training.failed[life] | (left >= stop))
        fails = left[at_risk] < stop
        if len(np.unique(life[at_risk][fails])) < LEAST_FAILURES or fails.all():
            break
        base, full, explained = _select(terms[at_risk], fails * 1.0, weight[at_risk], life[at_risk])
        if explained <= (0 if with_signs else LEAST_EXPLAINED):
            break
        without_signs.append(base)
        with_signs.append(full)
    if not with_signs:
        return None
    return WarningSigns(departures, np.array(without_signs), np.array(with_signs))


def _examples(
    training: Training, lives: Sequence[Life], departures: Departures
) -> tuple[Floats, Ints, Floats, Floats]:
    """For some readings: the terms, the life, how long it lasted from there, and how many each stands for."""
    stride = sum(map(len, lives)) // MOST_ROWS + 1
    parts = []
    for k, life in enumerate(lives):
        left = training.ends[k] - life.time
        is_near = training.failed[k] & (left < LEADS[-1] * departures.step)
        own_stride = np.where(is_near, departures.readings_per_step, stride)
        from_end = np.arange(len(life))[::-1] + k
        rows = np.flatnonzero((from_end % own_stride == 0) & (left >= 0))
        terms = departures.follow(life, None, rows)[0]
        parts.append((terms, np.full(len(rows), k), left[rows], own_stride[rows] * 1.0))
    terms, owner, left, weight = map(np.concatenate, zip(*parts, strict=True))
    return terms, owner, left, weight / departures.readings_per_step


def _select(terms: Floats, fails: Floats, weight: Floats, life: Ints) -> tuple[Floats, Floats, float]:
    """Coefficients without signs, those with the signs that pass, and the share of deviance explained."""
    from scipy.special import expit

    # About the largest score that chance gives among so many candidates.
    threshold = np.sqrt(2 * np.log(terms.shape[1]))
    first_rows = np.flatnonzero(np.diff(life, prepend=-1))
    used = list(range(BASE_TERMS))
    base, base_deviance = _logistic(terms[:, used], fails, weight)
    coefficients = base
    deviance = base_deviance
    for _ in range(MOST_SIGNS):
        design = terms[:, used]
        chance = expit(design @ coefficients)
        weighted = design.T * (weight * chance * (1 - chance))
        # Only what the terms in use do not already say can be evidence for another.
        news = terms - design @ np.linalg.solve(weighted @ design + np.diag(_ridge(design)), weighted @ terms)
        by_life = np.add.reduceat(news * (weight * (fails - chance))[:, None], first_rows)
        scores = by_life.sum(axis=0) / np.sqrt((by_life**2).sum(axis=0) + 1e-9)
        scores[used] = 0
        if scores.max() < threshold:
            break
        used.append(int(scores.argmax()))
        coefficients, deviance = _logistic(terms[:, used], fails, weight)
    full = np.zeros(terms.shape[1])
    full[used] = coefficients
    null_deviance = _logistic(terms[:, :1], fails, weight)[1]
    return base, full, (base_deviance - deviance) / null_deviance


def _logistic(design: Floats, fails: Floats, weight: Floats) -> tuple[Floats, float]:
    """The coefficients of a ridge logistic regression, and half its penalised deviance."""
    from scipy.optimize import minimize
    from scipy.special import expit

    ridge = _ridge(design)

    def objective(coefficients: Floats) -> tuple[float, Floats]:
        log_odds = design @ coefficients
        loss = weight @ (np.logaddexp(0, log_odds) - fails * log_odds) + ridge @ coefficients**2 / 2
        return float(loss), design.T @ (weight * (expit(log_odds) - fails)) + ridge * coefficients

    def hessian(coefficients: Floats) -> Floats:
        chance = expit(design @ coefficients)
        return (design.T * (weight * chance * (1 - chance))) @ design + np.diag(ridge)

    result = minimize(objective, np.zeros(len(ridge)), jac=True, hess=hessian, method="trust-exact")
    return result.x, float(result.fun)


def _ridge(design: Floats) -> Floats:
    """The intercept comes first, and is next to free."""
    return np.append(1e-3, np.full(design.shape[1] - 1, RIDGE))
