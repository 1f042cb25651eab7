"""What watching says of an asset. Cheap to import."""

from dataclasses import dataclass
from math import nan

CONDITIONS = ("alarm", "changed", "learning", "normal")  # most pressing first
WATCH = "watch"  # stands where a forecast names its method, while there is nothing to forecast from


@dataclass(frozen=True)
class Condition:
    condition: str  # one of CONDITIONS
    since: float = nan  # the age at which the change began
    signs: str = ""
    velocity_rms: float = nan  # mm/s, of the roughest channel
    zone: str = ""
