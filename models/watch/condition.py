"""An asset's condition, from all of its sensors."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from math import log, sqrt
from statistics import NormalDist

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.lives import Life
from wearcast.models.features.severity import zone_of
from wearcast.models.preparation.dropouts import Fault
from wearcast.models.watch.columns import columns_of
from wearcast.models.watch.credible import STUCK_AFTER, credible
from wearcast.models.watch.normal import ALARM, CHANGED, FIRST_VERDICT, NORMAL, UNJUDGED
from wearcast.models.watch.options import WatchOptions
from wearcast.models.watch.result import Condition
from wearcast.models.watch.sensors import (
    IN_LOGS,
    RISE,
    SDS,
    SHIFT,
    SINCE,
    STATE,
    count_readings,
    judge_sensors,
)

MOST_SIGNS = 4
STEADY = 0.02  # share of its level within which an operating condition counts as steady
UNDERSTATED = 2.0  # times: a sign also gives the whole rise, where the normal has taken in this much of it
CONFIRMED = 3  # readings
_STATE_OF_ZONE = {"C": CHANGED, "D": ALARM}
_TROUBLES = {Fault.DEAD: "reads next to nothing", Fault.STUCK: "is stuck", Fault.CODE: "gives a dropout code"}


@dataclass(frozen=True)
class _Sign:
    state: int
    since: float
    weight: float
    words: str


def watch_life(
    life: Life, options: WatchOptions, named: Sequence[str] | None = None, start: float = -np.inf
) -> Condition:
    """At its last reading. `named` are operating conditions. Its normal begins after the age `start`."""
    life = life.after(start) if start > -np.inf else life
    every = {**life.sensors, "wear": life.wear}
    read = np.array(list(every.values()), float)
    is_read = np.isfinite(read).any(axis=1)
    names = tuple(compress(every, is_read.tolist()))
    columns = columns_of(names, None if named is None else tuple(named), tuple(options.velocity))
    if not names or (len(life) < FIRST_VERDICT and not columns.velocities):
        return Condition("learning", signs=_learning(len(life) if names else 0))
    time, counts = np.array(life.time, float), np.zeros(len(names), np.int64)
    values, faults = credible(read[is_read].T.copy(), columns)
    count_readings(time, values, columns.traits, counts)
    sensors = [j for j, count in enumerate(counts.tolist()) if count >= 0]

    rate, found = options.false_alarm_rate, np.full((len(names), RISE + 1), -1.0)
    score = -NormalDist().inv_cdf(rate / max(len(sensors), 1) / 2)
    alarm_sds = sqrt(4 / (9 * rate))  # Vysochanskij and Petunin: for any noise with one peak
    terms = _terms(values[:, columns.conditions]) if len(columns.conditions) else np.empty((len(time), 0))
    judge_sensors(time, values, terms, columns.explains, columns.traits, counts, score, alarm_sds, found)
    rows, last_faults, signs = found.tolist(), faults[-1].tolist(), list[_Sign]()
    for j in sensors:
        if rows[j][STATE] in (CHANGED, ALARM):
            signs.append(_sign(names[j], rows[j]))
        if last_faults[j] in _TROUBLES:
            signs += _trouble(names[j], time, faults[:, j], values[:, j])
    states = [row[STATE] for row in rows if row[STATE] in (NORMAL, UNJUDGED)]
    velocity, zone, by_zone = _severity(time, values, columns.velocities, options.zones)
    stands = ["at standstill now"] if Fault.AT_REST in last_faults else []
    if signs := sorted(signs + by_zone, key=lambda sign: (-sign.state, -sign.weight)):
        worst, more = signs[0].state, len(signs) - MOST_SIGNS
        words = [*(sign.words for sign in signs[:MOST_SIGNS]), *[f"{more} more"] * (more > 0), *stands]
        since = float(min(sign.since for sign in signs if sign.state == worst))
        return Condition("alarm" if worst == ALARM else "changed", since, "; ".join(words), velocity, zone)
    if 2 * states.count(NORMAL) > len(states):
        return Condition("normal", np.nan, "; ".join(stands), velocity, zone)
    most = int(counts.max(initial=0))
    cause = "it runs under operating conditions that are new to it" if states else _learning(most)
    return Condition("learning", np.nan, "; ".join([cause, *stands]), velocity, zone)


def _sign(name: str, found: Sequence[float]) -> _Sign:
    moves = [_shift(found[SHIFT], found[IN_LOGS] > 0)] if found[SHIFT] else []
    if found[RISE] > 0 and (not moves or found[RISE] > found[SHIFT] + log(UNDERSTATED)):
        moves.append(f"{_shift(found[RISE], True)} since its first readings")
    return _Sign(int(found[STATE]), found[SINCE], found[SDS], f"{name} {', '.join(moves)}")


def _learning(readings: int) -> str:
    return f"{readings} of the {FIRST_VERDICT} readings that it takes"


def _terms(conditions: Floats) -> Floats:
    """Each held over its gaps, in units of STEADY; in logs where it can be, since most effects are powers."""
    terms = np.zeros(conditions.shape)
    for j, column in enumerate(conditions.T):
        known = np.flatnonzero(~np.isnan(column))
        if len(known):
            held = column[known[(np.searchsorted(known, np.arange(len(column)), "right") - 1).clip(0)]]
            terms[:, j] = np.log(held) if held.min() > 0 else held / (np.abs(held).max() or 1.0)
    return terms / STEADY


def _shift(shift: float, in_logs: bool) -> str:
    if not in_logs:
        return f"{shift:+.3g}"
    factor = float(np.exp(shift))
    return f"×{factor:.1f}" if factor >= 2 else f"{100 * (factor - 1):+.2g}%"


def _trouble(name: str, time: Floats, faults: Ints, values: Floats) -> list[_Sign]:
    """A sensor that has gone wrong sees nothing, which must not pass for normal."""
    credible_rows = np.flatnonzero(~np.isnan(values))
    first = credible_rows[-1] + 1 if len(credible_rows) else 0
    if np.isin(faults[first:], list(_TROUBLES)).sum() < CONFIRMED:
        return []
    if faults[-1] == Fault.STUCK and len(credible_rows) >= STUCK_AFTER:
        first = credible_rows[1 - STUCK_AFTER]  # its first repeats were believed
    return [_Sign(CHANGED, time[first], np.inf, f"{name} {_TROUBLES[Fault(faults[-1])]}")]


def _severity(
    time: Floats, values: Floats, columns: list[int], zones: Sequence[float] | None
) -> tuple[float, str, list[_Sign]]:
    """The median of the roughest channel's last three readings, its zone, and the sign that a bad zone is."""
    if not columns or not len(known := np.flatnonzero(~np.isnan(values[:, columns]).all(axis=1))):
        return np.nan, "", []
    roughest = np.nanmax(values[known][:, columns], axis=1)
    padded = np.append(roughest[[0, 0]], roughest)
    levels = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)
    velocity = float(levels[-1])
    zone = zone_of(velocity, zones) if zones else ""
    if not zones or zone not in _STATE_OF_ZONE:
        return velocity, zone, []
    below = np.flatnonzero(levels < zones["BCD".index(zone)])
    since = time[known[below[-1] if len(below) else 0]]  # the median is one reading late
    return velocity, zone, [_Sign(_STATE_OF_ZONE[zone], since, np.inf, f"zone {zone} at {velocity:.3g} mm/s")]
