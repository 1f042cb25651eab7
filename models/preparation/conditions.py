"""Take the operating conditions out of the sensors, so that a change of regime is not read as wear.

Each sensor is regressed on the conditions and on the stage of life together, and only the conditions' part is
removed. A regime, or a condition that takes a few distinct levels, gets an effect per level; any other, a
parabola.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.errors import unknown_name
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable
from wearcast.models.preparation.regimes import Regime
from wearcast.models.preparation.within import Sample, within

MOST_LEVELS = 12
MOST_FOUND = 3
LEAST_TREND = 0.2  # correlation with the stage of life, from which a column may be said to follow it


@storable("condition")
@dataclass(frozen=True)
class Condition:
    name: str
    low: float
    high: float
    levels: Floats  # empty for a continuous one

    def position(self, values: Floats) -> Floats:
        """-1 to 1 over history's range, held a little beyond it."""
        return np.clip(2 * (values - self.low) / ((self.high - self.low) or 1.0) - 1, -2, 2)

    def terms(self, values: Floats) -> Floats:
        if len(self.levels):
            borders = (
                np.repeat(self.levels, 2)
                + np.tile([-0.1, 0.1], len(self.levels)) * np.diff(self.levels).min()
            )
            return np.column_stack(
                [np.interp(values, borders, np.repeat(row, 2)) for row in np.eye(len(self.levels))]
            )
        position = self.position(values)
        return np.column_stack([position, np.minimum(position**2, 1)])


@storable("correction", mean_terms="usual_terms")
@dataclass(frozen=True)
class Correction:
    parts: tuple[Condition, ...]
    columns: tuple[str, ...]
    mean_terms: Floats
    effects: Floats  # (terms, columns)
    in_logs: Floats  # 1 where conditions multiply the sensor rather than add to it
    regimes: tuple[Regime, ...] = ()  # their terms come after those of `parts`

    @property
    def conditions(self) -> tuple[str, ...]:
        """Those that are quantities."""
        return tuple(part.name for part in self.parts)

    def apply(self, life: Life) -> Life:
        """The sensors as under history's mean conditions; NaN where a condition or regime is not known."""
        terms = _all_terms(self.parts, self.regimes, life) - self.mean_terms
        # Term by term, so that a row's result does not depend on how many rows come with it.
        effect = sum(term[:, None] * row for term, row in zip(terms.T, self.effects, strict=True))
        values = life.matrix(self.columns)
        values = np.where(self.in_logs > 0, values * np.exp(-effect * self.in_logs), values - effect)
        return replace(life, sensors={**life.sensors, **dict(zip(self.columns, values.T, strict=True))})

    def is_novel(self, life: Life) -> bool:
        """Whether the last reading was taken well outside history's conditions."""
        last = life.rows(slice(-1, None)).matrix(self.conditions)[0]
        return any(abs(part.position(value)) > 1.5 for part, value in zip(self.parts, last, strict=True))


def fit_correction(
    lives: Sequence[Life],
    named: Sequence[str] | None,
    inputs: Sequence[str] = (),
    regimes: Sequence[Regime] = (),
) -> Correction | None:
    """For the `regimes` and the `named` conditions; with None, for those that the data shows.

    `inputs` are left as they are.
    """
    names = sorted({name for life in lives for name in life.sensors})
    words = sorted({name for life in lives for name in (*life.regimes, *life.attributes)})
    for name in named or ():
        if name not in names and name not in words:
            raise unknown_name("operating-condition column", name, [*names, *words])
    if len(names) + len(regimes) < 2 or (named is not None and not named):
        return None
    sample = Sample.of(lives)
    values = sample.rows(lambda life: life.matrix(names))
    if named:
        chosen = [names.index(name) for name in named if name in names]
    else:
        by_regime = _fit(sample, names, values, (), regimes, inputs)
        rest = sample.rows(lambda life: by_regime.apply(life).matrix(names)) if by_regime else values
        chosen = _find(names, rest, sample)
    parts = [_condition(names[k], values[:, k]) for k in chosen if np.isfinite(values[:, k]).any()]
    return _fit(sample, names, values, parts, regimes, [*inputs, *(names[k] for k in chosen)])


def _fit(
    sample: Sample,
    names: Sequence[str],
    values: Floats,
    parts: Sequence[Condition],
    regimes: Sequence[Regime],
    exempt: Collection[str],
) -> Correction | None:
    """Of the columns `names`, whose `values` are those of the sample."""
    if not parts and not regimes:
        return None
    terms = sample.rows(lambda life: _all_terms(parts, regimes, life))
    mean = np.nanmean(terms, axis=0)
    others = [k for k, name in enumerate(names) if name not in exempt]
    if regimes:  # a number from the register must stay the same throughout a life
        moves = np.abs(within(values, sample.owner)).max(axis=0) > 1e-9 * np.fmax.reduce(np.abs(values))
        others = [k for k in others if moves[k]]
    stage = sample.stage_terms
    fits = [_fit_effect(values[:, k], terms - mean, stage, sample.owner, bool(regimes)) for k in others]
    return Correction(
        parts=tuple(parts),
        columns=tuple(names[k] for k in others),
        mean_terms=mean,
        effects=np.array([effect for effect, _ in fits]).reshape(len(others), terms.shape[1]).T,
        in_logs=np.array([in_logs for _, in_logs in fits], float),
        regimes=tuple(regimes),
    )


def unused_condition_notes(
    named: Sequence[str] | None,
    correction: Correction | None,
    read: Collection[str],
    drivers: Collection[str],
) -> list[str]:
    """A note on each `named` condition that changes no forecast.

    `read` are the sensors that the model reads, and `drivers` the columns that set its rate of ageing.
    """
    parts = correction.parts if correction else ()
    constant = {part.name for part in parts if part.low == part.high}
    corrects_input = correction is not None and not set(correction.columns).isdisjoint(read)
    corrected = [*correction.conditions, *(one.name for one in correction.regimes)] if correction else []
    used = {*drivers, *(corrected if corrects_input else ())} - constant

    def reason(name: str) -> str:
        if name in constant:
            return "it has one value in all of history"
        if corrects_input:
            return "history has no usable value of it"
        return "the model reads no sensor to correct for it, and does not tie the rate of ageing to it"

    return [
        f"The operating condition {name!r} has no effect on the forecasts: {reason(name)}."
        for name in named or ()
        if name not in used
    ]


def _condition(name: str, values: Floats) -> Condition:
    known = np.sort(values[np.isfinite(values)])
    groups = np.split(known, np.flatnonzero(np.diff(known) > 0.03 * np.ptp(known)) + 1)
    tight = max(map(np.ptp, groups)) <= 0.02 * np.ptp(known)
    levels = [group.mean() for group in groups] if 2 <= len(groups) <= MOST_LEVELS and tight else []
    return Condition(name, float(known[0]), float(known[-1]), np.array(levels))


def _terms(parts: Sequence[Condition], values: Floats) -> Floats:
    columns = list(zip(parts, values.T, strict=True))
    crossed = [a.position(x) * b.position(y) for (a, x), (b, y) in combinations(columns, 2)]
    return np.column_stack([*(part.terms(x) for part, x in columns), *crossed])


def _all_terms(parts: Sequence[Condition], regimes: Sequence[Regime], life: Life) -> Floats:
    quantities = [_terms(parts, life.matrix([part.name for part in parts]))] if parts else []
    return np.hstack([*quantities, *(regime.terms(life) for regime in regimes)])


def _fit_effect(
    values: Floats, terms: Floats, stage: Floats, owner: Ints, has_regimes: bool
) -> tuple[Floats, bool]:
    """The better of an additive and a multiplicative effect."""
    known = np.isfinite(values) & np.isfinite(terms).all(axis=1)
    if known.sum() < 3 or np.ptp(values[known]) == 0:
        return np.zeros(terms.shape[1]), False
    values = values[known]
    design = np.hstack([terms, stage])[known]
    owner = owner[known]
    forms = np.column_stack([values, np.log(values)] if values.min() > 0 else [values])
    # Changes within a life say most about a condition; differences between lives count where there are none.
    design, forms = (0.9 * within(a, owner) + 0.1 * (a - a.mean(axis=0)) for a in (design, forms))
    effects = np.linalg.lstsq(design, forms, rcond=1e-6)[0]
    residuals = forms - design @ effects
    # The wrong form leaves a step at each change of regime, which slow wear would hide in the plain scatter.
    misfit = (np.diff(residuals, axis=0) if has_regimes else residuals).std(axis=0)
    margin = 1.0 if has_regimes else 0.95
    in_logs = len(misfit) > 1 and misfit[1] * np.exp(np.log(values).mean()) < margin * misfit[0]
    if misfit[0] < 1e-9 * np.abs(values).max():  # the conditions are all that this column shows
        in_logs = False
    return effects[: terms.shape[1], int(in_logs)], bool(in_logs)


def _find(names: Sequence[str], values: Floats, sample: Sample) -> list[int]:
    """Columns that do not follow the life used, and whose removal halves the scatter about clear trends."""
    owner = sample.owner
    stage = within(sample.stage_terms, owner)
    centred = within(values, owner)
    varies = centred.std(axis=0) > 1e-9 * np.fmax.reduce(np.abs(values))
    variance = centred.var(axis=0)

    @cache
    def scatter(*conditions: int) -> Floats:
        """Each column's unexplained variance over that of its trend."""
        parts = [_condition(names[k], values[:, k]) for k in conditions]
        design = (
            np.hstack([stage, within(_terms(parts, values[:, list(conditions)]), owner)]) if parts else stage
        )
        gram = design.T @ design / len(design)
        pull = design.T @ centred / len(design)
        k = stage.shape[1]
        effects = np.linalg.lstsq(gram, pull, rcond=1e-10)[0]
        trend = np.sum(gram[:k, :k] @ effects[:k] * effects[:k], axis=0)
        rest = np.maximum(variance - np.sum(pull * effects, axis=0), 0)
        return (rest + 1e-6 * variance) / (trend + 1e-100)

    def gain(conditions: list[int], extra: int) -> float:
        """The log of the factor by which `extra` lowers the scatter about the three clearest trends."""
        others = [k for k in live if k not in (*conditions, extra)]
        if not others:
            return 0.0
        before, after = (
            np.sort(scatter(*chosen)[others])[:3] for chosen in (conditions, [*conditions, extra])
        )
        return float(np.log(before / after)[after < 3].mean()) if after[0] < 3 else 0.0

    live = [int(k) for k in np.flatnonzero(varies)]
    if len(live) < 2 or len(values) < 50:
        return []
    ratios = scatter()
    follows_life = sample.trends_with_stage(values) & (1 / (1 + ratios) > LEAST_TREND**2)
    level = [k for k in live if ratios[k] > 4 and not follows_life[k]]
    found: list[int] = []
    while len(found) < MOST_FOUND and (rest := [k for k in level if k not in found]):
        gains = np.round([gain(found, k) for k in rest], 2)
        if gains.max() < np.log(2):
            break
        found.append(rest[int(np.argmax(gains))])
    return found
