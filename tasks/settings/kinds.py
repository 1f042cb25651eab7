"""One entry of the `kinds` section: where a kind of component differs from the general settings.

To give kinds another setting, add a field to `KindSettings` and read it with `Settings.of_kind`.
"""

from dataclasses import dataclass, field, replace
from math import isfinite

from wearcast.models.core.errors import InputError
from wearcast.models.decisions.costs import Costs
from wearcast.tasks.settings.layers import changes_in


@dataclass(frozen=True)
class KindCosts:
    """The fields of `Costs`. None keeps the general value."""

    planned: float | None = None
    failure: float | None = None
    lead_time: float | None = None
    service_level: float | None = None
    stock: int | None = None

    def applied_to(self, general: Costs) -> Costs:
        return replace(general, **changes_in(self))


@dataclass(frozen=True)
class KindSettings:
    costs: KindCosts = field(default_factory=KindCosts)
    workload: float = 1.0  # how much of a window's capacity one replacement takes

    def __post_init__(self) -> None:
        if not (isfinite(self.workload) and self.workload > 0):
            raise InputError(f"workload must be a positive number, not {self.workload}.")
