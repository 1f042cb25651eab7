"""Regimes: a programme, product or recipe, in words or in codes, that comes and goes while a part wears.

A regime may shift the sensors (conditions.py) and set the rate of wear (clock.py). Here it is found, and an
asset's time in regimes that history does not have is counted.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints, Words
from wearcast.models.core.lives import Life
from wearcast.models.core.regimes import are_codes, is_regime_heading
from wearcast.models.core.storable import storable
from wearcast.models.preparation.within import Sample, within

MOST_LEVELS = 60
FEWEST_ROWS = 3  # of a level, to measure its effect
LEAST_RECURRING = 0.5  # share of the later rows whose level came before. A batch number has none
MOST_STAGE_OFFSET = 0.15  # of a life: how much earlier or later than the others a level may come
LEAST_EXPLAINED = 0.02  # share of a sensor's scatter within lives
BY_CHANCE = 0.01  # over all sensors
# Of a column of numbers whose heading does not say that it holds codes:
COMMON_SHARE = 0.04  # of the rows, which three of its levels must each have
FEWEST_CHANGES = 30
MOST_FLICKER = 0.2  # share of its changes that go to the next value up or down, beyond chance
# So much of the scatter, in so many of the sensors
LEAST_EXPLAINED_BY_CODE = 0.5
LEAST_SENSORS_SHARE = 0.2
MOST_SMOOTH = 0.8  # share of a column's effect that is linear in its value. Beyond it, that is a quantity
UNSEEN_SD = 0.6  # of the log of the time left, for a life spent wholly in unseen regimes
NOTED_SHARE = 0.05  # of a life
AGE, UNSEEN_TIME, IS_UNSEEN_NOW, _FIELDS = range(4)  # of the state; then the last unseen word, as UTF-8


@storable("regime")
@dataclass(frozen=True)
class Regime:
    name: str
    levels: tuple[str, ...]  # in order
    is_code: bool = False  # its column holds numbers

    def places(self, words: Words) -> Ints:
        """Among the levels, or -1."""
        levels = np.array(self.levels)
        places = np.searchsorted(levels, words).clip(max=len(levels) - 1)
        return np.where(levels[places] == words, places, -1)

    def terms(self, life: Life) -> Floats:
        """Shape (readings, levels): 1 for the level of each reading. NaN where history does not have it."""
        table = np.vstack([np.eye(len(self.levels)), np.full(len(self.levels), np.nan)])
        return table[self.places(life.words(self.name))]

    def count_unseen(self, life: Life, running_state: Floats | None) -> Floats:
        """The state after these readings. A reading's regime held since the last."""
        running_state = np.zeros(_FIELDS) if running_state is None else running_state
        words = life.words(self.name)
        is_unseen = self.places(words) < 0
        gaps = np.diff(life.time, prepend=running_state[AGE])
        unseen_time = np.cumsum(np.r_[running_state[UNSEEN_TIME], gaps[is_unseen]])[-1]
        word = list(words[is_unseen][-1].encode()) if is_unseen.any() else running_state[_FIELDS:]
        return np.r_[life.time[-1], unseen_time, is_unseen[-1], word]

    def extra_sd(self, running_state: Floats) -> float:
        """What is being run now may go on, so it counts as half a life at least."""
        return UNSEEN_SD * max(self._unseen_share(running_state), 0.5 * running_state[IS_UNSEEN_NOW])

    def notes(self, running_state: Floats) -> list[str]:
        share = self._unseen_share(running_state)
        if not running_state[IS_UNSEEN_NOW] and share < NOTED_SHARE:
            return []
        word = running_state[_FIELDS:].astype(np.uint8).tobytes().decode()
        what = f"history has no {self.name} {word!r}" if word else f"its {self.name} is not known"
        when = "now" if running_state[IS_UNSEEN_NOW] else f"for {share:.0%} of its life"
        return [f"{what}{', which it has run' if word else ''} {when}, so the interval is widened"]

    def _unseen_share(self, running_state: Floats) -> float:
        return float(running_state[UNSEEN_TIME] / running_state[AGE]) if running_state[AGE] > 0 else 0.0


class Regimes(NamedTuple):
    """What history says of the columns that could be regimes."""

    taken: tuple[Regime, ...]  # any of them may set the rate of wear
    shifting: tuple[Regime, ...]  # those that the sensors are corrected for
    notes: tuple[str, ...]


def code_columns(lives: Sequence[Life], named: Sequence[str] | None) -> list[str]:
    """The columns of numbers that may hold the codes of regimes."""
    numbers = sorted({name for life in lives for name in life.sensors})
    return [name for name in numbers if (named is None or name in named) and _may_hold_codes(name, lives)]


def with_codes_in_words(lives: Sequence[Life], codes: Collection[str]) -> Sequence[Life]:
    """As a sensor, a code far from the others would be set aside as a fault."""
    if not codes:
        return lives
    return [
        replace(
            life,
            sensors={name: values for name, values in life.sensors.items() if name not in codes},
            regimes={**life.regimes, **{name: life.words(name) for name in codes}},
        )
        for life in lives
    ]


def find_regimes(lives: Sequence[Life], named: Sequence[str] | None, codes: Collection[str]) -> Regimes:
    """Among the `named` conditions, which are taken on trust; with None, among all that change in a life.

    `codes` are the columns that `with_codes_in_words` made words of.
    """
    names = _candidates(lives, named)
    if not names:
        return Regimes((), (), ())
    sample = Sample.of(lives)
    sensors = sorted({name for life in lives for name in life.sensors} - {*names, *(named or ())})
    values = within(sample.rows(lambda life: life.matrix(sensors)), sample.owner)
    taken = []
    shifting = []
    notes = []
    for name in names:
        words = sample.rows(lambda life, name=name: life.words(name))  # type: ignore[misc]
        regime = _regime(name, words, is_code=name in codes)
        if len(regime.levels) < 2:
            continue
        places = regime.places(words)
        if regime.is_code and not is_regime_heading(name) and _is_quantity(regime, places, values, sample):
            continue
        objection = _objection(places, sample)
        if objection and not named:
            notes.append(f"{name!r} is not taken for a regime, since {objection}.")
            continue
        if objection:
            notes.append(f"{name!r} is taken for a regime, as asked, although {objection}.")
        shifted, effects = _shifted_sensors(places, values, sample)
        taken.append(regime)
        if named or len(shifted):
            shifting.append(regime)
            values = values - effects  # so that a second name for the same thing explains nothing
        if len(shifted):
            some = ", ".join(sensors[k] for k in shifted[:5]) + " and others" * (len(shifted) > 5)
            notes.append(f"{name!r} is a regime with {len(regime.levels)} levels: it shifts {some}.")
    return Regimes(tuple(taken), tuple(shifting), tuple(notes))


def _candidates(lives: Sequence[Life], named: Sequence[str] | None) -> list[str]:
    """Those whose headings say so come first."""
    names = {name for life in lives for name in life.regimes}
    if named is not None:
        names = (names | {name for life in lives for name in life.attributes}) & set(named)
    return sorted(names, key=lambda name: (not is_regime_heading(name), name))


def _may_hold_codes(name: str, lives: Sequence[Life]) -> bool:
    """They must change within lives. Under a heading that tells nothing, they must also act as codes do.

    A coarse sensor holds whole numbers too. It stays on one or two values, or flickers between neighbours.
    """
    columns = [life.sensors[name] for life in lives[:: len(lives) // 100 + 1] if name in life.sensors]
    if not columns or not all(map(are_codes, columns)):
        return False
    columns = [column[np.isfinite(column)] for column in columns]
    changes = np.concatenate([np.diff(column) != 0 for column in columns])
    if is_regime_heading(name) or not changes.any():
        return bool(changes.any())
    levels, counts = np.unique(np.concatenate(columns), return_counts=True)
    shares = counts / counts.sum()
    if len(levels) > MOST_LEVELS or np.sum(shares > COMMON_SHARE) < 3:
        return False
    moves = np.concatenate([np.diff(np.searchsorted(levels, column)) for column in columns])[changes]
    to_neighbour_by_chance = 2 * shares[1:] @ shares[:-1] / (1 - shares @ shares)
    flickers = np.mean(np.abs(moves) == 1) > to_neighbour_by_chance + MOST_FLICKER
    return bool(len(moves) >= FEWEST_CHANGES and changes.mean() < 0.5 and not flickers)


def _regime(name: str, words: Words, *, is_code: bool) -> Regime:
    distinct, counts = np.unique(words[words != ""], return_counts=True)
    commonest = Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True))).most_common(MOST_LEVELS)
    return Regime(name, tuple(sorted(word for word, count in commonest if count >= FEWEST_ROWS)), is_code)


def _indicators(places: Ints, sample: Sample) -> Floats:
    return within(1.0 * (places[:, None] == np.arange(places.max() + 1)), sample.owner)


def _is_quantity(regime: Regime, places: Ints, values: Floats, sample: Sample) -> bool:
    """Such as a speed that is set in steps. A code's effect does not follow its size."""
    shifted, effects = _shifted_sensors(places, values, sample)
    effects = effects[:, shifted] / values[:, shifted].std(axis=0)
    clearly_shifted = np.sum(effects.var(axis=0) > LEAST_EXPLAINED_BY_CODE)
    if clearly_shifted < max(LEAST_SENSORS_SHARE * np.count_nonzero(values.any(axis=0)), 1):
        return True
    sizes = np.array(regime.levels, float)
    ranks = np.argsort(np.argsort(sizes))  # since a quantity's effect may bend
    forms = np.vstack([np.column_stack([sizes, ranks]), [np.nan, np.nan]])
    lines = within(forms[places], sample.owner)
    explained = np.sum((lines.T @ effects) ** 2, axis=1) / np.sum(lines**2, axis=0)
    return bool(explained.max() > MOST_SMOOTH * np.sum(effects**2))


def _objection(places: Ints, sample: Sample) -> str | None:
    indicators = _indicators(places, sample)
    stage = within(sample.stage[:, None], sample.owner)[:, 0]
    counts = np.bincount(places[places >= 0])
    offsets = np.bincount(places[places >= 0], stage[places >= 0]) / counts
    if (sample.trends_with_stage(indicators) & (np.abs(offsets) > MOST_STAGE_OFFSET)).any():
        return "it follows the life used"
    is_later = _is_later(sample)
    is_recurring = np.isin(places[is_later], places[~is_later]) & (places[is_later] >= 0)
    return "its values do not come back" if is_recurring.mean() < LEAST_RECURRING else None


def _is_later(sample: Sample) -> Bools:
    """Parts history in two: the later rows at each position, or else every other life."""
    positions = [life.position for life in sample.lives]
    if not all(positions):
        return sample.owner % 2 == 1 if len(positions) > 1 else sample.stage > 0.5
    places = np.unique([one.name for one in positions if one], return_inverse=True)[1][sample.owner]
    turns = np.array([one.number for one in positions if one])[sample.owner] + sample.stage / 2
    middles = np.array([np.median(turns[places == place]) for place in range(places.max() + 1)])
    return turns >= middles[places]


def _shifted_sensors(places: Ints, values: Floats, sample: Sample) -> tuple[Ints, Floats]:
    """The columns of `values` that differ by level, the clearest first; and the levels' part of each value.

    The rows of one stretch in a level are not independent, so the F-test counts stretches.
    """
    from scipy import special

    stage = within(sample.stage_terms, sample.owner)
    indicators = _indicators(places, sample)
    indicators -= stage @ np.linalg.lstsq(stage, indicators, rcond=1e-8)[0]
    scatter = values - stage @ np.linalg.lstsq(stage, values, rcond=1e-8)[0]
    effects = indicators @ np.linalg.lstsq(indicators, scatter, rcond=1e-8)[0]
    explained = np.sum(effects**2, axis=0) / np.maximum(np.sum(scatter**2, axis=0), 1e-300)
    changes = np.sum((np.diff(places) != 0) & (np.diff(sample.owner) == 0))
    used = max(places.max(), 1)
    left = max(changes - places.max(), 1)
    f_values = explained / used / (np.maximum(1 - explained, 1e-12) / left)
    is_clear = special.fdtrc(used, left, f_values) < BY_CHANCE / max(values.shape[1], 1)
    order = np.argsort(-explained, kind="stable")
    return order[(is_clear & (explained > LEAST_EXPLAINED))[order]], effects
