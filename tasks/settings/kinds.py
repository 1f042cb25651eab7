"""One entry of the `kinds` section: where a kind of component differs from the general settings.

To give kinds another setting, add a field to `KindSettings` and apply it in `Settings.for_kind`.
"""

from dataclasses import dataclass, field, replace
from math import isfinite

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.options import is_reference
from wearcast.models.decisions.costs import Costs
from wearcast.models.features.bearing import Bearing, FaultOrders
from wearcast.models.features.options import FeatureOptions
from wearcast.models.methods import METHODS
from wearcast.tasks.settings.layers import changes_in, given
from wearcast.tasks.settings.reading import SECONDS_IN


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
    threshold: float | None = None
    method: str | None = None
    sensors: tuple[str, ...] | None = None  # those that tell of it
    time_unit: str | None = None  # in which its life left is shown too
    rpm: float | None = None
    bearing: Bearing | None = None
    bearing_orders: FaultOrders | None = None

    def __post_init__(self) -> None:
        if not (isfinite(self.workload) and self.workload > 0):
            raise InputError(f"workload must be a positive number, not {self.workload}.")
        if self.time_unit not in (None, *SECONDS_IN):
            raise unknown_name("time_unit", str(self.time_unit), SECONDS_IN)
        if self.method not in (None, *METHODS) and not is_reference(self.method):
            raise unknown_name("method", str(self.method), METHODS)

    def features(self, general: FeatureOptions) -> FeatureOptions:
        """Its own bearing takes the place of the general one, in whichever way either is given."""
        if self.bearing or self.bearing_orders:
            general = replace(general, bearing=self.bearing, bearing_orders=self.bearing_orders)
        return replace(general, **given(rpm=self.rpm))
