"""How history was read, which a saved model applies to every fleet."""

from dataclasses import dataclass, field
from typing import Literal

from wearcast.tasks.dataset.shares import Levels

# What an age counts. Ages that the files give as numbers count as a counter.
Basis = Literal["calendar", "running", "counter"]


@dataclass(frozen=True)
class Conventions:
    """How history was read. A saved model keeps them, and reads every fleet in the same way."""

    columns: list[str] = field(default_factory=list)  # as they are spelt, of numbers and of words
    as_wear: list[str] = field(default_factory=list)  # sensor or feature columns that stand for wear
    units: dict[str, str] = field(default_factory=dict)  # by `column_key`, where the files state them
    periods: dict[str, float] = field(
        default_factory=dict
    )  # on the clocks "age" and "date", or "date/spindle"
    counts_dates: bool = False  # ages were counted from dates
    levels: dict[str, Levels] = field(default_factory=dict)  # of wear columns that each have a threshold
    has_work_orders: bool = False  # which cut one table into lives
    basis: Basis | None = None  # None: saved by a release that did not record it
    components: list[str] = field(default_factory=list)
    repeat_windows: dict[str, float] | None = None  # in seconds, by component
