"""An asset's condition, from all of its sensors."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.lives import Life
from wearcast.models.features.severity import zone_of
from wearcast.models.preparation.dropouts import Fault
from wearcast.models.watch.credible import credible
from wearcast.models.watch.headings import heading
from wearcast.models.watch.normal import ALARM, CHANGED, LATEST, LEARNING, NORMAL, Limits, judge
from wearcast.models.watch.options import WatchOptions
from wearcast.models.watch.result import Condition

FIRST_VERDICT = LEARNING + LATEST
MOST_SIGNS = 4
MOST_CONDITIONS = 4
STEADY = 0.02  # share of its level within which an operating condition counts as steady
UNSEEN_STEP = 0.01  # likewise what is assumed of the next digit of a sensor that has never moved
GRAVE = 10.0  # times its normal: vibration that has risen by 20 dB is an alarm, however it used to scatter
NO_RUN_IN = (
    2.5  # times its first level: such a rise of vibration is a change, even while the normal is learned
)
CONFIRMED = 3  # readings
_STATE_OF_ZONE = {"C": CHANGED, "D": ALARM}
_TROUBLES = {Fault.DEAD: "reads next to nothing", Fault.STUCK: "is stuck", Fault.CODE: "gives a dropout code"}


@dataclass(frozen=True)
class _Sign:
    state: int
    since: float
    weight: float
    words: str


def operating_conditions(columns: Sequence[str], named: Sequence[str] | None) -> list[str]:
    """Those `named`, or with None those whose headings say so."""
    if named is not None:
        return [name for name in columns if name in named]
    found = sorted(
        (name for name in columns if heading(name).is_condition), key=lambda n: not heading(n).is_speed
    )
    return found[:MOST_CONDITIONS] if len(found) < len(columns) else []


def watch_life(
    life: Life, options: WatchOptions, named: Sequence[str] | None = None, start: float = -np.inf
) -> Condition:
    """At its last reading. `named` are operating conditions. Its normal begins after the age `start`."""
    life = life.after(start) if start > -np.inf else life
    columns = {name: v for name, v in {**life.sensors, "wear": life.wear}.items() if np.isfinite(v).any()}
    has_zones = any(heading(name).is_velocity or name in options.velocity for name in columns)
    if not columns or (len(life) < FIRST_VERDICT and not has_zones):
        return Condition("learning", signs=_learning(len(life) if columns else 0))
    names, drivers = list(columns), operating_conditions(list(columns), named)
    is_driver = np.array([name in drivers for name in names])
    speed = next((columns[name] for name in drivers if heading(name).is_speed), None)
    values, faults = credible(names, np.column_stack(list(columns.values())), 1.0 * is_driver, speed)
    terms = _terms(values[:, is_driver])
    sensors = [
        j for j, name in enumerate(names) if not (is_driver[j] or _counts(name, life.time, values[:, j]))
    ]

    signs: list[_Sign] = []
    states: list[int] = []
    for j in sensors:
        known = np.flatnonzero(~np.isnan(values[:, j]))
        if len(known) >= FIRST_VERDICT:
            chances = options.false_alarm_rate, options.false_alarm_rate / len(sensors)
            state, found = _judged(names[j], life.time[known], values[known, j], terms[known], *chances)
            states, signs = [*states, state], signs + found
        signs += _trouble(names[j], life.time, faults[:, j], values[:, j])
    speeds = [j for j, name in enumerate(names) if heading(name).is_velocity or name in options.velocity]
    velocity, zone, by_zone = _severity(life.time, values[:, speeds], options.zones)
    stands = ["at standstill now"] if (faults[-1] == Fault.AT_REST).any() else []
    if signs := sorted(signs + by_zone, key=lambda sign: (-sign.state, -sign.weight)):
        worst, more = signs[0].state, len(signs) - MOST_SIGNS
        words = [*(sign.words for sign in signs[:MOST_SIGNS]), *[f"{more} more"] * (more > 0), *stands]
        since = float(min(sign.since for sign in signs if sign.state == worst))
        return Condition("alarm" if worst == ALARM else "changed", since, "; ".join(words), velocity, zone)
    if 2 * states.count(NORMAL) > len(states):
        return Condition("normal", np.nan, "; ".join(stands), velocity, zone)
    most = int((~np.isnan(values[:, sensors])).sum(axis=0).max(initial=0))
    cause = "it runs under operating conditions that are new to it" if states else _learning(most)
    return Condition("learning", np.nan, "; ".join([cause, *stands]), velocity, zone)


def _judged(
    name: str, time: Floats, values: Floats, terms: Floats, alarm_chance: float, change_chance: float
) -> tuple[int, list[_Sign]]:
    """A level that is never near zero scatters and changes by factors, and so is judged in logs."""
    in_logs = bool(values.min() > 0)
    values, is_level = np.log(values) if in_logs else values, in_logs and heading(name).is_vibration
    limits = Limits(
        score=-NormalDist().inv_cdf(change_chance / 2),
        alarm_sds=np.sqrt(4 / (9 * alarm_chance)),  # Vysochanskij and Petunin: for any noise with one peak
        alarm_size=np.log(GRAVE) if is_level else np.inf,
        may_fall=heading(name).may_fall,
        resolution=_resolution(values, in_logs),
    )
    found = judge(values, terms, limits)
    if found.state in (CHANGED, ALARM):
        words = f"{name} {_shift(found.shift, in_logs)}"
        return found.state, [_Sign(found.state, time[found.onset], found.sds, words)]
    if is_level and not terms.shape[1]:
        first = np.sort(values[:LATEST])[-2]
        if values[len(values) // 2 :].min() > first + np.log(NO_RUN_IN):
            words = f"{name} {_shift(np.median(values[-LATEST:]) - first, True)} since its first readings"
            return CHANGED, [_Sign(CHANGED, time[np.argmax(values > first + np.log(NO_RUN_IN))], 0.0, words)]
    return found.state, []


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


def _counts(name: str, time: Floats, values: Floats) -> bool:
    """Whether it is a counter or a second clock, which rises on the soundest machine."""
    known = ~np.isnan(values)
    rises, steps = np.diff(values[known]), np.diff(time[known])
    if not len(rises) or rises.min() < 0 or rises.max() == 0:
        return False
    is_even = np.ptp(rises) == 0 or np.allclose(rises * steps.sum(), steps * rises.sum(), rtol=1e-6, atol=0)
    return heading(name).may_count or bool(is_even and name != "wear" and not heading(name).may_fall)


def _resolution(values: Floats, in_logs: bool) -> float:
    """The sd of rounding, so that a sensor's last digit raises no alarm when it turns."""
    for some in (values[:LEARNING], values):
        steps = np.diff(np.sort(some))
        if steps.any():
            return float(steps[steps > 0].min() / np.sqrt(12))
        if in_logs:
            break
    return UNSEEN_STEP


def _shift(shift: float, in_logs: bool) -> str:
    if not in_logs:
        return f"{shift:+.3g}"
    factor = float(np.exp(shift))
    return f"×{factor:.1f}" if factor >= 2 else f"{100 * (factor - 1):+.2g}%"


def _trouble(name: str, time: Floats, faults: Ints, values: Floats) -> list[_Sign]:
    """A sensor that has gone wrong sees nothing, which must not pass for normal."""
    if faults[-1] not in _TROUBLES:
        return []
    credible_rows = np.flatnonzero(~np.isnan(values))
    first = credible_rows[-1] + 1 if len(credible_rows) else 0
    if np.isin(faults[first:], list(_TROUBLES)).sum() < CONFIRMED:
        return []
    return [_Sign(CHANGED, time[first], np.inf, f"{name} {_TROUBLES[Fault(faults[-1])]}")]


def _severity(time: Floats, speeds: Floats, zones: Sequence[float] | None) -> tuple[float, str, list[_Sign]]:
    """The median of the roughest channel's last three readings, its zone, and the sign that a bad zone is."""
    known = np.flatnonzero(~np.isnan(speeds).all(axis=1))
    if not len(known):
        return np.nan, "", []
    roughest = np.nanmax(speeds[known], axis=1)
    padded = np.append(roughest[[0, 0]], roughest)
    levels = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)
    velocity = float(levels[-1])
    zone = zone_of(velocity, zones) if zones else ""
    if not zones or zone not in _STATE_OF_ZONE:
        return velocity, zone, []
    below = np.flatnonzero(levels < zones["BCD".index(zone)])
    since = time[known[below[-1] if len(below) else 0]]  # the median is one reading late
    return velocity, zone, [_Sign(_STATE_OF_ZONE[zone], since, np.inf, f"zone {zone} at {velocity:.3g} mm/s")]
