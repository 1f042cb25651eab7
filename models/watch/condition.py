"""An asset's condition, from all of its sensors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from math import exp, isnan, log
from statistics import NormalDist

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.lives import Life
from wearcast.models.features.severity import zone_of
from wearcast.models.preparation.dropouts import COMMON_CODES, Fault
from wearcast.models.watch.columns import Columns, columns_of
from wearcast.models.watch.credible import STUCK_AFTER, credible
from wearcast.models.watch.normal import FIRST_VERDICT, NEW_CONDITIONS
from wearcast.models.watch.operating import condition_terms, novelty_of, without_effects
from wearcast.models.watch.options import WatchOptions
from wearcast.models.watch.pairs import judge_pairs
from wearcast.models.watch.regimes import regime_columns, regime_flags
from wearcast.models.watch.result import Condition, Level, Repair
from wearcast.models.watch.sensors import (
    ALARM_RATIO,
    ALARM_SDS,
    COUNT,
    IN_LOGS,
    ONSET,
    RISE,
    SDS,
    SHIFT,
    START,
    UNIT,
    judge_sensors,
    mark_sensors,
    recent_and_usual,
    scale_sensors,
)
from wearcast.models.watch.wording import plain_number, shift_text

MOST_SIGNS = 4
UNDERSTATED = 1.25  # times: a sign also gives the whole rise, where the normal has taken in this much of it
CONFIRMED = 3  # readings
NO_SENSOR = "it has no sensor to watch"
ONLY_CODES = "its sensors have given nothing but dropout codes"
NEW_TO_IT = "it runs under operating conditions that are new to it"
_CODES = frozenset(code for code in COMMON_CODES if code > 100)  # a steady 99 may be a reading
_TROUBLES = {Fault.DEAD: "reads next to nothing", Fault.STUCK: "is stuck", Fault.CODE: "gives a dropout code"}


@dataclass(frozen=True)
class _Sign:
    is_alarm: bool
    since: float
    sds: float  # orders the signs of one asset
    factor: float  # orders the assets
    words: str


@dataclass(frozen=True)
class _Judged:
    """What the sensors' own normals say."""

    signs: list[_Sign]
    moved: set[str]  # the sensors that have left their normal
    learning: str  # why it cannot be called normal yet, if so
    repair: Repair | None
    starts: Floats | float = 0.0  # the row at which each sensor's normal begins


def watch_life(
    life: Life, options: WatchOptions, named: Sequence[str] | None = None, start: float = -np.inf
) -> Condition:
    """At its last reading. `named` are operating conditions. Its normal begins after the age `start`."""
    life = life.after(start) if start > -np.inf else life
    if not len(life):
        return Condition("learning", signs=_learning(0))
    regimes = regime_columns(life, named)
    flags = regime_flags(life, regimes)
    every = {name: values for name, values in life.sensors.items() if name not in regimes}
    names, read, only_codes = _readable(every | {"wear": life.wear} | flags)
    if not names:
        return Condition("unknown", signs=ONLY_CODES if only_codes else NO_SENSOR)
    columns = columns_of(
        names, None if named is None else tuple(named), tuple(options.velocity), tuple(flags)
    )
    time = np.array(life.time, float)
    values, faults = credible(read, columns)
    is_sensor = np.zeros(len(names), bool)
    mark_sensors(time, values, columns.traits, is_sensor)
    sensors = np.flatnonzero(is_sensor)

    velocity, zone, signs = _severity(time, values, columns.velocities, options.zones)
    last_faults = faults[-1].tolist()
    if len(life) < FIRST_VERDICT:
        judged = _Judged([], set(), _learning(len(life)), None)
    elif len(sensors):
        judged = _judge(time, values, names, sensors, columns, options.false_alarm_rate)
        signs += [
            _Sign(False, time[0], np.inf, 1.0, f"{name} {_TROUBLES[Fault.CODE]}") for name in only_codes
        ]
        for j in sensors.tolist():
            if last_faults[j] in _TROUBLES:
                signs += _trouble(names[j], time, faults[:, j], values[:, j])
    else:
        return Condition("unknown", signs=NO_SENSOR)
    signs += judged.signs
    signs.sort(key=lambda sign: (sign.is_alarm, sign.sds), reverse=True)
    worst = [sign for sign in signs if sign.is_alarm == signs[0].is_alarm]
    words = [sign.words for sign in signs[:MOST_SIGNS]]
    if len(signs) > MOST_SIGNS:
        words.append(f"{len(signs) - MOST_SIGNS} more")
    if signs:
        condition = "alarm" if signs[0].is_alarm else "changed"
    elif judged.learning:
        condition = "learning"
        words.append(judged.learning)
    else:
        condition = "normal"
    if Fault.AT_REST in last_faults:
        words.append("at standstill now")
    return Condition(
        condition,
        since=min((float(sign.since) for sign in worst), default=np.nan),
        signs="; ".join(words),
        velocity_rms=velocity,
        zone=zone,
        departure=round(max((sign.factor for sign in worst), default=np.nan), 3),
        repair=judged.repair,
        levels=_levels(values, names, sensors, columns, judged),
    )


def _readable(columns: Mapping[str, Floats]) -> tuple[tuple[str, ...], Floats, list[str]]:
    """The columns that have values, those as (readings, columns), and the columns that have only a code.

    The last have no range of their own by which their code could be told from a reading.
    """
    read = np.array(list(columns.values()), float)
    sizes = np.abs(read)
    highest = np.fmax.reduce(sizes, axis=1)
    is_constant = highest == np.fmin.reduce(sizes, axis=1)
    is_code = is_constant & [size in _CODES for size in highest.tolist()]
    is_read = np.isfinite(read).any(axis=1) & ~is_code
    return tuple(compress(columns, is_read)), read[is_read].T.copy(), list(compress(columns, is_code))


def _judge(
    time: Floats,
    values: Floats,
    names: Sequence[str],
    places: Ints,
    columns: Columns,
    false_alarm_rate: float,
) -> _Judged:
    """`places` are the columns that are sensors."""
    names = [names[j] for j in places.tolist()]
    limit = -NormalDist().inv_cdf(false_alarm_rate / len(names) / 2)
    sensors = np.zeros((len(names), IN_LOGS + 1))
    scaled = scale_sensors(values.take(places, axis=1), columns.traits[places], sensors)
    novelty = np.zeros(len(time))
    if len(columns.conditions):
        terms = condition_terms(values[:, columns.conditions])
        novelty = novelty_of(terms[:, ~columns.is_weather])
        scaled = without_effects(scaled, terms)
    findings = np.zeros((len(names), RISE + 1))
    judge_sensors(scaled, novelty, sensors, findings)

    def sign_of(j: int, found: Floats, against: str = "") -> _Sign:
        in_logs = sensors[j, IN_LOGS] > 0
        shift = float(found[SHIFT])
        words = f"{names[j]} {shift_text(shift, in_logs)}{against}"
        if in_logs and not against and shift > 0 and found[RISE] > shift + log(UNDERSTATED):
            shift = float(found[RISE])
            words += f", {shift_text(shift, in_logs)} since its first readings"
        return _Sign(
            is_alarm=bool(found[ALARM_SDS] > ALARM_RATIO * limit),
            since=time[int(found[ONSET])],
            sds=found[SDS],
            factor=exp(min(abs(shift), 700.0)) if in_logs else 1 + abs(shift) / float(sensors[j, UNIT]),
            words=words,
        )

    own = {j: sign_of(j, findings[j]) for j in np.flatnonzero(findings[:, SDS] > limit).tolist()}
    signs = list(own.values())
    if not any(sign.is_alarm for sign in signs):  # otherwise the pairs can add nothing
        for j, partner, found in judge_pairs(scaled, novelty, sensors, findings):
            if found[SDS] > limit:
                sign = sign_of(j, found, f" against {names[partner]}")
                if sign.is_alarm or not {j, partner} & own.keys():
                    signs.append(sign)
    return _Judged(
        signs=signs,
        moved={names[j] for j in own},
        learning=_why_learning(findings, novelty),
        repair=_repair(time, names, findings[:, START].tolist(), signs),
        starts=findings[:, START],
    )


def _why_learning(findings: Floats, novelty: Floats) -> str:
    """Empty once it has learned. A sensor that was fitted later holds nothing up."""
    counts = findings[:, COUNT]
    fewest = counts[findings[:, START] > 0].min(initial=counts.max())
    if fewest < FIRST_VERDICT:
        return _learning(int(fewest))
    return NEW_TO_IT if novelty[-FIRST_VERDICT] > NEW_CONDITIONS else ""


def _repair(time: Floats, names: Sequence[str], starts: list[float], signs: list[_Sign]) -> Repair | None:
    """The latest, unless another sensor has stayed outside its normal all through it."""
    start = int(max(starts))
    if not start or any(sign.since < time[start] for sign in signs):
        return None
    earliest = max(start - CONFIRMED, 1)
    return Repair(
        float(time[start]), [name for name, own in zip(names, starts, strict=True) if own >= earliest]
    )


def _learning(readings: int) -> str:
    return f"{readings} of the {FIRST_VERDICT} readings that it takes"


def _levels(
    values: Floats, names: Sequence[str], sensors: Ints, columns: Columns, judged: _Judged
) -> dict[str, Level]:
    medians = np.empty((len(names), 2))
    starts = np.zeros(len(names), np.int64)
    starts[sensors] = judged.starts
    recent_and_usual(values, starts, medians)
    roles = {j: "moved" if names[j] in judged.moved else "" for j in sensors.tolist()}
    roles |= dict.fromkeys(columns.conditions.tolist(), "condition")
    rows = medians.tolist()
    return {
        names[j]: Level(rows[j][0], rows[j][1], role) for j, role in roles.items() if not isnan(rows[j][0])
    }


def _trouble(name: str, time: Floats, faults: Ints, values: Floats) -> list[_Sign]:
    """A sensor that has gone wrong sees nothing, which must not pass for normal."""
    credible_rows = np.flatnonzero(~np.isnan(values))
    first = credible_rows[-1] + 1 if len(credible_rows) else 0
    if np.isin(faults[first:], list(_TROUBLES)).sum() < CONFIRMED:
        return []
    if faults[-1] == Fault.STUCK and len(credible_rows) >= STUCK_AFTER:
        first = credible_rows[1 - STUCK_AFTER]  # its first repeats were believed
    return [_Sign(False, time[first], np.inf, 1.0, f"{name} {_TROUBLES[Fault(faults[-1])]}")]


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
    if not zones or zone not in ("C", "D"):
        return velocity, zone, []
    below = np.flatnonzero(levels < zones["BCD".index(zone)])
    since = time[known[below[-1] if len(below) else 0]]  # the median is one reading late
    words = f"zone {zone} at {plain_number(velocity)} mm/s"
    return velocity, zone, [_Sign(zone == "D", since, np.inf, velocity / zones[0], words)]
