"""What watching says of an asset. Cheap to import."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan
from typing import NamedTuple

CONDITIONS = ("alarm", "changed", "unknown", "learning", "normal")  # most pressing first
WATCH = "watch"  # stands where a forecast names its method, while there is nothing to forecast from


class Level(NamedTuple):
    """What an asset's peers are compared with, of one column."""

    recent: float
    usual: float  # over the first half of its readings; NaN while it is learning
    role: str  # "condition" for an operating condition, "moved" for a sensor that has left its normal, or ""


class Standing(NamedTuple):
    """Against the other assets of its kind."""

    peers: str = ""  # "apart" or "alike"; empty where there is nothing to compare
    signs: str = ""


class Repair(NamedTuple):
    """One that the readings suggest, and from which a new normal was begun."""

    age: float
    sensors: list[str]  # that stepped back


@dataclass(frozen=True)
class Condition:
    condition: str  # one of CONDITIONS, or "" for an asset that is down
    since: float = nan  # the age at which the change began
    signs: str = ""
    velocity_rms: float = nan  # mm/s, of the roughest channel
    zone: str = ""
    departure: float = nan  # the largest factor, up or down, among the moves that brought this condition
    repair: Repair | None = None
    levels: Mapping[str, Level] = field(default_factory=dict)
    standing: Standing = field(default_factory=Standing)
