"""Which of a machine's sensors tell of one component: those that step when it is replaced.

A trend is no proof. Parts that were fitted together age together, so one's symptom trends over the lives of
all. Only its own replacement takes that symptom away.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.lives import Life
from wearcast.models.preparation.acceleration import fixed_columns
from wearcast.models.preparation.selection import FeatureScore

WINDOW_SHARE = 0.03  # of the life that ended: the readings that are averaged on each side of a replacement
FEWEST_REPLACEMENTS = 4
CONFIDENCE = 0.99
NO_STEP = "it hardly changes when this component is replaced"
NOT_CHOSEN = "not among the sensors that were named"


class Symptoms(NamedTuple):
    """Of a machine's sensors, for one of its components. An operating condition is in neither group."""

    own: frozenset[str]
    unrelated: frozenset[str]


def symptoms_in(ranking: Sequence[FeatureScore]) -> Symptoms | None:
    """None unless some sensor is known to tell of other components."""
    unrelated = frozenset(score.name for score in ranking if score.reason in (NO_STEP, NOT_CHOSEN))
    return (
        Symptoms(frozenset(score.name for score in ranking if score.usable), unrelated) if unrelated else None
    )


def unrelated_sensors(
    lives: Sequence[Life], failed: Bools, chosen: Sequence[str] | None, exempt: Sequence[str]
) -> dict[str, str]:
    """The sensors that a model of these lives must not read, and why. Conditions are already taken out.

    A sensor goes only where its step is surely smaller than what other causes move it by.
    """
    pairs = _successions(lives)
    if chosen is None and len(pairs) < FEWEST_REPLACEMENTS:
        return {}
    # A number from the register tells what a machine is, and no replacement changes that.
    names = sorted({name for life in lives for name in life.sensors} - {*exempt, *fixed_columns(lives)})
    if chosen is not None or not names:
        return {name: NOT_CHOSEN for name in names if name not in (chosen or ())}
    before, after = np.array([_levels(lives[old], lives[new], names) for old, new in pairs]).swapaxes(0, 1)
    spread = _spread_when_new(after, list(pairs.values()))
    low, high = _size_of_step(before - after)
    at_failure = failed[[old for old, _ in pairs]]
    if at_failure.any():  # a symptom may come so late that planned replacements show none
        low, high = np.fmax((low, high), _size_of_step((before - after)[at_failure]))
    is_unrelated = high < spread
    if not (low > spread).any():  # with no clear symptom, a faint one is worth having
        is_unrelated &= ~(low > 0)
    return {name: NO_STEP for name, is_left_out in zip(names, is_unrelated, strict=True) if is_left_out}


def _successions(lives: Sequence[Life]) -> dict[tuple[int, int], str]:
    """Each life of a component, with that of the part which replaced it; and their position."""
    places = {
        (life.position.name, life.position.number): k
        for k, life in enumerate(lives)
        if life.position and life.position.is_component
    }
    return {(k, places[name, n + 1]): name for (name, n), k in places.items() if (name, n + 1) in places}


def _levels(old: Life, new: Life, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Of each sensor, just before a replacement and just after it."""
    size = max(round(WINDOW_SHARE * len(old)), 1)
    return _mean(old.rows(slice(-size, None)).matrix(names)), _mean(new.rows(slice(size)).matrix(names))


def _spread_when_new(levels: Floats, positions: Sequence[str]) -> Floats:
    """The sd of the levels that new parts start from, apart from what sets one machine off from another."""
    rows = defaultdict(list)
    for row, position in enumerate(positions):
        rows[position].append(row)
    squares = np.zeros(levels.shape[1])
    freedom = np.zeros(levels.shape[1])
    for own in rows.values():
        squares += np.nansum((levels[own] - _mean(levels[own])) ** 2, axis=0)
        freedom += np.maximum(np.isfinite(levels[own]).sum(axis=0) - 1, 0)
    return np.sqrt(squares / np.where(freedom >= FEWEST_REPLACEMENTS - 1, freedom, np.nan))


def _size_of_step(steps: Floats) -> tuple[Floats, Floats]:
    """The confidence bounds on the size of each column's mean. With under two steps, any size is possible."""
    from scipy import special

    count = np.isfinite(steps).sum(axis=0)
    mean = _mean(steps)
    freedom = np.maximum(count - 1, 1)
    error = np.sqrt(np.nansum((steps - mean) ** 2, axis=0) / freedom / np.maximum(count, 1))
    margin = np.where(count > 1, special.stdtrit(freedom, CONFIDENCE) * error, np.inf)
    size = np.nan_to_num(np.abs(mean))
    return size - margin, size + margin


def _mean(values: Floats) -> Floats:
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)


def wear_is_of_another_part(lives: Sequence[Life]) -> bool:
    """A machine's table has one column of wear, and that falls back only when its own part is replaced."""
    pairs = [
        (before[-1], after[0])
        for old, new in _successions(lives)
        if len(before := _measured(lives[old])) > 1 and len(after := _measured(lives[new])) > 1
    ]
    if len(pairs) < FEWEST_REPLACEMENTS:
        return False
    last, first = np.array(pairs).T
    # Parts that are changed at the same visit step together, so the median counts.
    return bool(abs(np.median(last - first)) < first.std())


def lacks_own_wear(lives: Sequence[Life]) -> bool:
    """Of a component, whose machine has others."""
    if not all(life.position and life.position.is_component for life in lives):
        return False
    return not any(len(_measured(life)) for life in lives) or wear_is_of_another_part(lives)


def _measured(life: Life) -> Floats:
    return life.wear[np.isfinite(life.wear)]
