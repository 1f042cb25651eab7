"""Learn from history what drives the clock: a regression of log life on conditions and attributes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import carried_forward
from wearcast.models.lifetimes.distribution import scale_prior
from wearcast.models.lifetimes.records import Records
from wearcast.models.lifetimes.regression import Posterior, regress
from wearcast.models.preparation.clock import Clock, Driver
from wearcast.models.preparation.regimes import Regime

STEADY = 0.1  # an attribute's sd within a life is at most this share of its sd between lives
MOST_CANDIDATES = 12
MOST_DRIVERS = 5
MOST_CATEGORIES = 30
LEAST_EFFECT_SD = 0.3  # of log life, for each sd of a condition
ROUNDS = 3  # of Gauss-Newton, for the rates of regimes
WEAR_LEVELS = np.linspace(0, 1, 5)
SEGMENT_WEIGHT = 0.5  # the segments of one life are not independent

Span = tuple[int, float, float]  # a life, and the ages between which its conditions count


def fit_clock(
    lives: Sequence[Life],
    records: Records,
    conditions: Sequence[str],
    named: Sequence[str],
    has_threshold: bool,
    regimes: Sequence[Regime] = (),
) -> Clock | None:
    """Drivers join one at a time while they raise the evidence by more than chance would among so many."""
    fixed = fixed_columns(lives)
    drivers = [_numeric(name, lives) for name in dict.fromkeys([*conditions, *fixed])] + _categorical(lives)
    in_words = {regime.name for regime in regimes}
    drivers = [driver for driver in drivers if driver.size and driver.name not in in_words]
    drivers += [Driver(regime.name, regime.levels, is_regime=True) for regime in regimes]
    if not drivers:
        return None
    spans: list[Span] = [(k, 0.0, end) for k, end in enumerate(records.end)]
    intercepts = np.ones((len(records), 1))
    if has_threshold and (regimes or set(conditions) - set(fixed) or records.failures < len(records) / 2):
        spans, records, intercepts = _segments(lives, records) or (spans, records, intercepts)
    if records.failures < 1:
        return None
    terms = {driver: _mean_terms(driver, lives, spans) for driver in drivers}

    def fitted(chosen: Sequence[Driver], effect_sd: float, near: Floats | None = None) -> Posterior:
        sds = [effect_sd / np.sqrt(len(d.means) or 1) for d in chosen for _ in range(d.size)]
        prior = scale_prior(records, [1.0] * (intercepts.shape[1] - 1) + sds)
        if near is None:
            return regress(records, np.hstack([intercepts, *(terms[d][0] for d in chosen)]), prior)
        design, offset = _linearised(chosen, terms, near)
        return regress(records.times(np.exp(offset)), np.hstack([intercepts, design]), prior)

    best = fitted([], 1.0)
    chosen = list[Driver]()
    effect_sd = float(np.clip(np.sqrt(best.variance), LEAST_EFFECT_SD, 1.5))
    toll = np.log(3 * len(drivers))
    while drivers and len(chosen) < MOST_DRIVERS:
        trials = {driver: fitted([*chosen, driver], effect_sd) for driver in drivers}
        gains = {
            d: trials[d].log_evidence - best.log_evidence - toll * (d.name not in named) for d in drivers
        }
        drivers = sorted(drivers, key=lambda driver: -gains[driver])[:MOST_CANDIDATES]
        if gains[drivers[0]] <= 0:
            break
        best = trials[drivers[0]]
        chosen.append(drivers.pop(0))
    if not chosen:
        return None
    own = slice(intercepts.shape[1], None)
    for _ in range(ROUNDS if any(driver.is_regime for driver in chosen) else 0):
        best = fitted(chosen, effect_sd, near=-best.mean[own])
    effects = -best.mean[own]
    covariance = best.covariance[own, own]
    design = np.hstack([terms[driver][0] for driver in chosen])
    parts = np.split(design * effects, np.cumsum([driver.size for driver in chosen])[:-1], axis=1)
    spreads = [
        np.hypot(part.sum(axis=1).std() * np.sqrt(1 + 3 / driver.size), effect_sd / driver.size)
        if driver.categories
        else part.sum(axis=1).std()
        for driver, part in zip(chosen, parts, strict=True)
    ]
    return Clock(
        drivers=tuple(chosen),
        centre=np.concatenate([terms[driver][1] for driver in chosen]),
        effects=effects,
        covariance=covariance,
        known_variance=float(np.sum(design @ covariance * design, axis=1).max()),
        spreads=np.array(spreads),
    )


def _linearised(
    drivers: Sequence[Driver], terms: Mapping[Driver, tuple[Floats, Floats]], effects: Floats
) -> tuple[Floats, Floats]:
    """The log of each span's mean rate as design · effects + offset, near these `effects`.

    A span's rate is the mean of its regimes' rates, not of their logs, so a harsh one counts for more than
    its share of the time.
    """
    designs = []
    offset = np.zeros(len(terms[drivers[0]][0]))
    edges = np.cumsum([driver.size for driver in drivers])[:-1]
    for driver, own in zip(drivers, np.split(effects, edges), strict=True):
        design, centre = terms[driver]
        if driver.is_regime:
            shares = design + centre
            rates = 1 + shares @ np.expm1(own)
            design = shares * np.exp(own) / rates[:, None] - centre
            offset += np.log(rates) - (design + centre) @ own
        designs.append(design)
    return np.hstack(designs), offset


def fixed_columns(lives: Sequence[Life]) -> list[str]:
    """Those that differ between lives and hardly change within one."""
    names = sorted({name for life in lives for name in life.sensors})
    sample = [life.matrix(names) for life in lives[:: len(lives) // 300 + 1]]
    low, high = (np.array([end.reduce(values) for values in sample]) for end in (np.fmin, np.fmax))
    within = np.fmax.reduce(high - low)
    between = np.fmax.reduce(high) - np.fmin.reduce(low)
    return [name for name, a, b in zip(names, within, between, strict=True) if a < STEADY * b]


def own_ages(ages: Floats, life: Life, own: Life) -> Floats:
    """On the clock of `own`. Past the last reading, the mean rate holds."""
    rate = own.time[-1] / life.time[-1] if life.time[-1] > 0 else 1.0
    within = np.interp(ages, np.append(0, life.time), np.append(0, own.time))
    return within + rate * np.maximum(ages - life.time[-1], 0)


def _numeric(name: str, lives: Sequence[Life]) -> Driver:
    """Each life counts alike in the mean and sd, however many readings it has."""
    each = [known for life in lives if len(known := _known(life.matrix([name])))]
    values = np.concatenate([np.empty(0), *each])
    if len(each) < 2 or not np.ptp(values):
        return Driver(name)
    weights = np.concatenate([np.full(len(known), 1 / len(known)) for known in each])
    forms = np.array([values, np.log(values)] if values.min() > 0 else [values])
    means = np.average(forms, axis=1, weights=weights)
    sds = np.sqrt(np.average((forms - means[:, None]) ** 2, axis=1, weights=weights))
    return Driver(name, means=tuple(means.tolist()), sds=tuple(sds.tolist()))


def _known(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _categorical(lives: Sequence[Life]) -> list[Driver]:
    drivers = []
    changing = {name for life in lives for name in life.regimes}
    for name in sorted({name for life in lives for name in life.attributes} - changing):
        words, counts = np.unique(
            [w for life in lives if (w := life.attributes.get(name))], return_counts=True
        )
        if len(words) > 1 and counts.max() > 1:  # else it is a name, not a kind
            commonest = words[np.argsort(-counts, kind="stable")[:MOST_CATEGORIES]]
            drivers.append(Driver(name, tuple(sorted(commonest.tolist()))))
    return drivers


def _mean_terms(driver: Driver, lives: Sequence[Life], spans: Sequence[Span]) -> tuple[Floats, Floats]:
    """Over the time of each span, less their mean over the spans; and that mean."""
    rows = np.full((len(spans), driver.size), np.nan)
    for row, (k, start, stop) in zip(rows, spans, strict=True):
        life = lives[k]
        terms = carried_forward(driver.terms(life), np.full(driver.size, np.nan))
        ages = np.append(life.time[:-1], max(life.time[-1], stop)).clip(start, stop)
        weights = (np.diff(ages, prepend=start) + 1e-12) * np.isfinite(terms[:, 0])
        if weights.any():
            row[:] = weights @ np.nan_to_num(terms) / weights.sum()
    centre = np.nansum(rows, axis=0) / max(np.isfinite(rows[:, 0]).sum(), 1)
    return np.nan_to_num(rows - centre), centre


def _segments(lives: Sequence[Life], whole: Records) -> tuple[list[Span], Records, Floats] | None:
    """The time from each level of wear to the next. It shows changes of duty, and needs no failure."""
    spans = []
    levels = []
    reached = []
    for k, life in enumerate(lives):
        known = np.isfinite(life.wear)
        if known.sum() < 3:
            continue
        time = life.time[known]
        worst = np.maximum.accumulate(life.wear[known])
        ages = np.interp(WEAR_LEVELS, worst + 1e-9 * np.arange(len(worst)), time, left=np.nan)
        ages[0] = np.nan if whole.entry[k] else 0.0
        for level in np.flatnonzero(np.diff(ages) > 0).tolist():
            spans.append((k, ages[level], ages[level + 1]))
            levels.append(level)
            reached.append(worst[-1] >= WEAR_LEVELS[level + 1])
    if sum(reached) < 3:
        return None
    durations = np.array([stop - start for _, start, stop in spans])
    weights = np.full(len(spans), SEGMENT_WEIGHT)
    intercepts = np.column_stack([np.ones(len(spans)), np.eye(len(WEAR_LEVELS) - 1)[levels]])
    return spans, Records.of(durations, np.array(reached), weight=weights), intercepts
