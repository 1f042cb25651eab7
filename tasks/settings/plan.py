"""The `plan` section: when maintenance can be done, and by how many."""

from dataclasses import dataclass
from math import isfinite

from wearcast.models.core.errors import InputError

MOST_WINDOWS = 400


def plan_setting(name: str) -> str:
    """How messages name a setting of the plan: its key in params.yaml, then its flag."""
    return f"plan.{name} (--{name.replace('_', '-')})"


@dataclass(frozen=True)
class PlanSettings:
    windows: str | None = None  # a cron expression, or a file of dates and capacities
    crew: float | None = None  # jobs in each window; None: no limit
    stop_cost: float = 0.0  # of stopping a machine, however many jobs share the stop
    windows_ahead: int = 12  # of a cron expression
    min_gain: float = 0.1  # a job moves only if that saves this share of its planned cost
    start: str | None = None  # a date, or "now"; None: now, unless the readings are old
    use_per_day: float | None = None  # age gained in a calendar day, where the readings have no dates

    def __post_init__(self) -> None:
        for name in ("crew", "use_per_day"):
            value = getattr(self, name)
            if value is not None and not (isfinite(value) and value > 0):
                raise InputError(f"{plan_setting(name)} must be a positive number, not {value:g}.")
        for name in ("stop_cost", "min_gain"):
            value = getattr(self, name)
            if not (isfinite(value) and value >= 0):
                raise InputError(f"{plan_setting(name)} must be 0 or more, not {value:g}.")
        if not 1 <= self.windows_ahead <= MOST_WINDOWS:
            raise InputError(
                f"{plan_setting('windows_ahead')} must lie between 1 and {MOST_WINDOWS}, "
                f"not {self.windows_ahead}."
            )
