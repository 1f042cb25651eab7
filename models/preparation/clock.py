"""Conditions and attributes drive an asset's own clock: under twice the rate, it ages twice as fast.

    log rate = Σ β · term

A positive condition enters by its log and by itself. The first alone is a power law, as Taylor's for tools
and the life equation of bearings; Arrhenius's law lies between the two. History seldom tells them apart, and
what it leaves open widens a forecast beyond its range. A category has a rate of its own, drawn toward the
others'. So has each level of a regime, and there the future is the machine's usual mix of them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.duty import Duty
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import carried_forward
from wearcast.models.core.scale import settled
from wearcast.models.core.storable import storable

AGE, OWN_AGE, WEIGHT, _FIELDS = range(4)  # then each term's last value and its sum over time
LARGEST_LOG_RATE = 12.0
FURTHEST = 30.0  # sds from history's mean
FLEET_MIX_WEIGHT = 0.25  # in typical lives: what history's mix of regimes counts for beside a machine's own


@storable("clock-driver")
@dataclass(frozen=True)
class Driver:
    """A column of numbers, or with `categories` an attribute in words or a regime."""

    name: str
    categories: tuple[str, ...] = ()
    means: tuple[float, ...] = ()  # of the value, and of its log where it is positive
    sds: tuple[float, ...] = ()
    is_regime: bool = False  # its category changes within a life

    @property
    def size(self) -> int:
        return len(self.categories) or len(self.means)

    def terms(self, life: Life) -> Floats:
        """Shape (readings, size); NaN where it is not known."""
        if not self.categories:
            return self.terms_at(life.matrix([self.name])[:, 0])
        if self.is_regime:  # one that history lacks has no effect of its own, and so a middling rate
            return 1.0 * (life.words(self.name)[:, None] == np.array(self.categories))
        own = np.array(self.categories) == life.attributes.get(self.name)
        return np.tile(np.where(own.any(), own, np.nan), (len(life), 1))

    def label(self, terms: Floats) -> str:
        """An attribute is named with its value, as in "make Brenn"."""
        if not self.categories or self.is_regime or np.isnan(terms).any():
            return self.name
        return f"{self.name} {self.categories[int(terms.argmax())]}"

    def terms_at(self, values: Floats) -> Floats:
        forms = np.column_stack([values, np.log(np.maximum(values, 1e-300))])[:, : self.size]
        return np.clip((forms - self.means) / self.sds, -FURTHEST, FURTHEST)


@storable("clock")
@dataclass(frozen=True)
class Clock:
    drivers: tuple[Driver, ...]
    centre: Floats  # of the terms, where the rate is 1
    effects: Floats
    covariance: Floats
    known_variance: float  # of the log rate: the most that any life in history was left with
    spreads: Floats  # for each driver, the sd of the log rate where its value is not known

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(driver.name for driver in self.drivers if not driver.categories)

    @property
    def attributes(self) -> tuple[str, ...]:
        return tuple(driver.name for driver in self.drivers if driver.categories)

    @property
    def has_regimes(self) -> bool:
        return any(driver.is_regime for driver in self.drivers)

    def apply(self, life: Life, running_state: Floats | None) -> tuple[Life, Floats]:
        """The readings at their ages on the asset's own clock. A reading's conditions held since the last."""
        size = len(self.effects)
        running_state = (
            np.r_[np.zeros(_FIELDS), np.full(size, np.nan), np.zeros(size)]
            if running_state is None
            else running_state
        )
        terms = carried_forward(
            np.hstack([d.terms(life) for d in self.drivers]), running_state[_FIELDS:-size]
        )
        offsets = np.nan_to_num(terms - self.centre)
        gaps = np.diff(life.time, prepend=running_state[AGE])
        own_age = np.cumsum(np.r_[running_state[OWN_AGE], gaps * self._rate(offsets)])[1:]
        weights = np.maximum(gaps, 1e-12)[:, None]
        start = np.r_[running_state[WEIGHT], running_state[-size:]]
        sums = np.cumsum(np.vstack([start, np.hstack([weights, weights * offsets])]), axis=0)[-1]
        return replace(life, time=settled(own_age)), np.r_[
            life.time[-1], own_age[-1], sums[0], terms[-1], sums[1:]
        ]

    def earlier_mix(self, life: Life) -> Floats:
        """For each term of a regime, its share of the machine's time before this part, times the lives."""
        mix = life.position.mix if life.position else {}
        lives = life.position.lives_in_mix if life.position else 0
        shares = [
            mix.get(driver.name, {}).get(word, 0.0) if driver.is_regime else 0.0
            for driver in self.drivers
            for word in driver.categories or [""] * driver.size
        ]
        return lives * np.array(shares)

    def with_usual_mix(self, running_state: Floats, earlier: Floats) -> Floats:
        """The state as if the part had run its machine's usual mix of regimes, which is what lies ahead."""
        running_state = running_state.copy()
        size = len(self.effects)
        so_far = self.centre + self._mean(running_state)
        times = running_state[AGE] * so_far + earlier + FLEET_MIX_WEIGHT * self.centre
        for driver, first in zip(self.drivers, self._edges, strict=True):
            if driver.is_regime:
                own = slice(first, first + driver.size)
                usual = times[own] / times[own].sum()
                gains = np.expm1(self.effects[own])
                running_state[OWN_AGE] *= (1 + usual @ gains) / (1 + so_far[own] @ gains)
                running_state[-size:][own] = (usual - self.centre[own]) * running_state[WEIGHT]
        return running_state

    def real_time(self, rul: Floats, running_state: Floats, duty: Duty | None, time_unit: float) -> Floats:
        """How long it takes to use up `rul` of the own clock: as planned, else at the mean rate so far."""
        rate = (
            running_state[OWN_AGE] / running_state[AGE]
            if running_state[AGE] > 0
            else self._rate(self._mean(running_state)[None])[0]
        )
        starts = np.append(0, duty.after / time_unit if duty else [])
        rates = rate * self._rate(self._changes(running_state, duty))
        used = np.append(0, np.cumsum(np.diff(starts) * rates[:-1]))
        period = np.maximum(np.searchsorted(used, rul, side="right") - 1, 0)
        return starts[period] + (rul - used[period]) / rates[period]

    def extra_sd(self, running_state: Floats, duty: Duty | None) -> float:
        """Of the log of the time left, beyond what forecasts on history's conditions were calibrated for."""
        mean = self._mean(running_state)
        changes = self._changes(running_state, duty)
        beyond = max(mean @ self.covariance @ mean - self.known_variance, 0)
        planned = np.max(np.sum(changes @ self.covariance * changes, axis=1))
        return float(np.sqrt(beyond + planned + np.sum(self.spreads[self._unknown(running_state)] ** 2)))

    def notes(self, running_state: Floats, duty: Duty | None) -> list[str]:
        unknown = [
            d for d, is_unknown in zip(self.drivers, self._unknown(running_state), strict=True) if is_unknown
        ]
        notes = [
            f"its {d.name} is {'not one that history has' if d.categories else 'not known'}, "
            "so the interval is widened"
            for d in unknown
        ]
        for offsets in self._mean(running_state) + self._changes(running_state, duty):
            if offsets @ self.covariance @ offsets > 2 * self.known_variance + 0.01:
                return [*notes, "its conditions are unlike anything in history, so the interval is widened"]
        return notes

    def log_rates(self, running_state: Floats) -> dict[str, float]:
        """What each driver has added to the log rate so far, by its label."""
        parts = np.split(self._mean(running_state) * self.effects, self._edges[1:])
        latest = np.split(running_state[_FIELDS : -len(self.effects)], self._edges[1:])
        return {
            driver.label(terms): float(part.sum())
            for driver, terms, part in zip(self.drivers, latest, parts, strict=True)
        }

    @property
    def _edges(self) -> list[int]:
        return np.cumsum([0, *(driver.size for driver in self.drivers[:-1])]).tolist()

    def _rate(self, offsets: Floats) -> Floats:
        return np.exp(np.clip((offsets * self.effects).sum(axis=1), -LARGEST_LOG_RATE, LARGEST_LOG_RATE))

    def _mean(self, running_state: Floats) -> Floats:
        return running_state[-len(self.effects) :] / running_state[WEIGHT]

    def _unknown(self, running_state: Floats) -> np.ndarray:
        return np.isnan(running_state[_FIELDS:][self._edges])

    def _changes(self, running_state: Floats, duty: Duty | None) -> Floats:
        """Of the terms from their mean so far: none at first, then in each period of the plan."""
        so_far = self.centre + self._mean(running_state)
        changes = np.zeros((1 + (len(duty.after) if duty else 0), len(so_far)))
        planned: Mapping[str, Floats] = duty.values if duty else {}
        for driver, first in zip(self.drivers, self._edges, strict=True):
            if driver.name in planned and not driver.categories and duty:
                own = slice(first, first + driver.size)
                mean = so_far[first] * driver.sds[0] + driver.means[0]
                values = duty.planned(driver.name, mean)
                now = driver.terms_at(np.array([mean])) if driver.name in duty.relative else so_far[own]
                changes[1:, own] = np.nan_to_num(driver.terms_at(values) - now)
        return changes
