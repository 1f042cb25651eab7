"""What a plant would do to a laboratory's lives. The damage is simulated, so the truth stays known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life


@dataclass(frozen=True)
class Fold:
    history: list[Life]
    ends: Floats  # of history's lives
    fleet: list[Life]
    rng: np.random.Generator

    def each(self, change: Callable[[Life], Life]) -> Fold:
        return replace(self, history=list(map(change, self.history)), fleet=list(map(change, self.fleet)))


def _with_readings(life: Life, change: Callable[[Floats], Floats]) -> Life:
    """Of its wear if it has any, else of every sensor."""
    if np.isfinite(life.wear).any():
        return replace(life, wear=change(life.wear))
    return replace(life, sensors={name: change(values) for name, values in life.sensors.items()})


def _dropouts(fold: Fold, codes: list[float]) -> Fold:
    def spoilt(life: Life) -> Life:
        since = np.arange(len(life)) - fold.rng.integers(3, max(len(life) - 4, 4))
        code = fold.rng.choice(codes)
        return _with_readings(life, lambda values: np.where((since >= 0) & (since < 3), code, values))

    return fold.each(spoilt)


def dropout_codes(fold: Fold) -> Fold:
    """Three times in a row in every life, the logger writes 9999 or -9999."""
    return _dropouts(fold, [-9999.0, 9999.0])


def dropouts_as_zero(fold: Fold) -> Fold:
    return _dropouts(fold, [0.0])


def standstill(fold: Fold) -> Fold:
    """After one reading in twenty, four more are logged with the machine at rest."""

    def spoilt(life: Life) -> Life:
        copies = np.where(fold.rng.random(len(life)) < 0.05, 5, 1)
        copies[-1] = 1
        rows = np.repeat(np.arange(len(life)), copies)
        place = np.arange(len(rows)) - np.searchsorted(rows, rows)
        longer = replace(life.rows(rows), time=life.time[rows] + 1e-5 * place * np.median(fold.ends))
        share = np.where(place > 0, fold.rng.uniform(0.001, 0.003, len(rows)), 1)
        return _with_readings(longer, lambda values: share * values)

    return fold.each(spoilt)


def _stepped(fold: Fold, count: int, direction: float) -> Fold:
    """In service the `count` clearest sensors step by all they move in a life; 1 is toward failure."""
    names = sorted(fold.history[0].sensors)
    moves = np.median([life.matrix(names)[-1] - life.matrix(names)[0] for life in fold.history], axis=0)
    noise = np.vstack([np.diff(life.matrix(names), axis=0) for life in fold.history]).std(axis=0)
    clearest = np.argsort(-np.abs(moves) / (noise + 1e-12))[:count]

    def spoilt(life: Life) -> Life:
        is_after = life.time > fold.rng.uniform(0.2, 0.7) * life.time[-1]
        stepped = {names[k]: life.sensors[names[k]] + direction * moves[k] * is_after for k in clearest}
        return replace(life, sensors={**life.sensors, **stepped})

    return replace(fold, fleet=list(map(spoilt, fold.fleet)))


def swapped_sensor(fold: Fold) -> Fold:
    """The clearest sensor is replaced by one that reads as if the asset were newer."""
    return _stepped(fold, count=1, direction=-1)


def two_sensors_recalibrated(fold: Fold) -> Fold:
    """Both at once, and so that they read like sudden damage."""
    return _stepped(fold, count=2, direction=1)


def rough_gauge(fold: Fold) -> Fold:
    """In service, wear is read with an error of 3% of the way to failure."""
    sd = 0.03 * np.median([abs(life.wear[-1] - life.wear[0]) for life in fold.history])
    return replace(fold, fleet=[replace(one, wear=fold.rng.normal(one.wear, sd)) for one in fold.fleet])


def replaced_early(fold: Fold) -> Fold:
    """About three lives in four were replaced before they failed."""
    planned = np.quantile(fold.ends, 0.2) * fold.rng.uniform(0.7, 1.3, len(fold.ends))
    lives = zip(fold.history, fold.ends, planned, strict=True)
    return replace(
        fold,
        history=[
            one if end <= age else replace(one.until(age), outcome="suspended") for one, end, age in lives
        ],
    )


def late_monitoring(fold: Fold) -> Fold:
    """Readings began at 30 to 80% of a typical life, and missed the lives that were over by then."""
    began = np.median(fold.ends) * fold.rng.uniform(0.3, 0.8, len(fold.ends))
    lives = zip(fold.history, fold.ends, began, strict=True)
    return replace(fold, history=[one.after(age) for one, end, age in lives if end > age])


def three_lives(fold: Fold) -> Fold:
    return replace(fold, history=[fold.history[k] for k in fold.rng.permutation(len(fold.history))[:3]])


WITH_WEAR = ("virkler", "battery-mit")
WITH_SENSORS = ("cmapss",)
HARDSHIPS = {
    dropout_codes: WITH_WEAR + WITH_SENSORS,
    dropouts_as_zero: WITH_WEAR,
    standstill: WITH_SENSORS,
    swapped_sensor: WITH_SENSORS,
    two_sensors_recalibrated: WITH_SENSORS,
    rough_gauge: WITH_WEAR,
    replaced_early: WITH_WEAR + WITH_SENSORS,
    late_monitoring: WITH_WEAR + WITH_SENSORS,
    three_lives: WITH_WEAR + WITH_SENSORS,
}
