"""One record for each life: which side it is on, how it ended, and what is wrong with its data."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

import pandas as pd

from wearcast.models.core.lives import Outcome
from wearcast.tasks.readers.clock import LAST_SECOND, Clock, timestamp

RECENT = 28 * 86_400  # seconds of past use that stand for the use to come: whole weeks, for their shifts


@dataclass(frozen=True)
class Asset:
    asset: str  # unique within its role
    role: str  # "history" or "fleet"
    origin: str  # which of data.history and data.fleet holds its files
    name_in_files: str
    life: int = 1  # counts the replacements under one name
    readings: int = 0
    wear_readings: int = 0
    last_time: float | None = None
    outcome: Outcome | None = None  # from work orders or an outcome column
    end_time: float | None = None
    problem: str | None = None  # why its readings cannot be used
    note: str | None = None
    # The files' time is zero + tick * age. It is seconds since 1970 unless the clock is "age".
    clock: Clock = "age"
    zero: float = 0.0
    tick: float = 1.0
    mode: str | None = None
    last_working: float | None = None
    kind: str | None = None  # its value of data.by
    # Where age counts use, it follows no such line. These hold it at each reading, and at the end.
    ages: list[float] = field(default_factory=list)
    dates: list[float] = field(default_factory=list)
    true_end: float | None = None  # of a life that is cut short as a rehearsal
    truly_failed: bool = False
    fingerprint: str | None = field(default=None, compare=False)  # of its readings, once they are stored
    is_down: bool = False  # of the fleet: it has failed, and has no new part yet
    # The work that is ordered and not done. None: the work orders have no states.
    open_orders: list[str] | None = None
    open_order_due: float | None = None  # the earliest date among them
    machine: str | None = None  # whose readings it shares, where work orders name components

    @property
    def key(self) -> tuple[str, str]:
        return self.origin, self.machine or self.name_in_files

    @property
    def component(self) -> str | None:
        return self.name_in_files[len(self.machine) + 1 :] if self.machine else None

    def age_at(self, file_time: float) -> float:
        if not self.ages:
            return (file_time - self.zero) / self.tick
        return self.ages[k - 1] if (k := bisect_right(self.dates, file_time)) else -inf

    def file_time(self, age: float) -> float:
        if not self.ages:
            return self.zero + self.tick * age
        return self.dates[max(bisect_right(self.ages, age) - 1, 0)]

    def seconds_per_age(self, age: float) -> float:
        """How fast it has lately aged. If it has stood all that time, since its first reading."""
        if not self.ages:
            return self.tick
        now = self.file_time(age)
        for start in (max(bisect_right(self.dates, now - RECENT) - 1, 0), 0):
            if age > self.ages[start]:
                return (now - self.dates[start]) / (age - self.ages[start])
        return (now - self.zero) / age if age > 0 and now > self.zero else inf


def with_dates(table: pd.DataFrame, assets: Sequence[Asset], timezone: str | None) -> pd.DataFrame:
    """A forecast table with its times as dates too, where time was a timestamp."""
    dated = {asset.asset: asset for asset in assets if asset.clock != "age"}
    if not dated:
        return table

    def date(name: str, age: float, left: float) -> str:
        """Empty where failure is not in sight."""
        if name not in dated:
            return ""
        asset = dated[name]
        seconds = asset.file_time(age) + (left and left * asset.seconds_per_age(age))
        if not seconds < LAST_SECOND:
            return ""
        return timestamp(round(seconds), asset.clock, timezone).isoformat(sep=" ", timespec="seconds")

    lefts = {"last_reading": [0.0] * len(table)}
    lefts |= {f"date_{level}": table[f"rul_{level}"] for level in ("p05", "p50", "p95")}
    lefts |= {f"{deed}_by": table[f"{deed}_in"] for deed in ("replace", "order") if f"{deed}_in" in table}
    return table.assign(
        **{name: list(map(date, table["asset"], table["time"], left)) for name, left in lefts.items()}
    )
