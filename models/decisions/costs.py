"""What maintenance costs. Cheap to import, checked on creation."""

from dataclasses import dataclass
from math import isfinite

from wearcast.models.core.errors import InputError


@dataclass(frozen=True)
class Costs:
    planned: float | None = None  # of a replacement before failure, in any currency
    failure: float | None = None  # of a failure, its replacement included
    lead_time: float = 0.0  # from ordering a replacement to making it, in the unit of time
    service_level: float = 0.95  # probability that the spares suffice within the horizon
    stock: int | None = None  # spares on the shelf; None: not known

    def __post_init__(self) -> None:
        if (self.planned is None) != (self.failure is None):
            raise InputError("Give both the planned cost and the failure cost, or neither.")
        if self.planned is not None and self.failure is not None:
            if not (isfinite(self.planned) and self.planned > 0):
                raise InputError(f"The planned cost must be a positive number, not {self.planned}.")
            if not (isfinite(self.failure) and self.failure >= self.planned):
                raise InputError(
                    f"The failure cost includes the replacement, so it must be finite and at least the "
                    f"planned cost of {self.planned:g}, not {self.failure:g}."
                )
        if not (isfinite(self.lead_time) and self.lead_time >= 0):
            raise InputError(f"The lead time must be 0 or more, not {self.lead_time}.")
        if not 0 < self.service_level < 1:
            raise InputError(
                f"The service level must lie between 0 and 1, such as 0.95, not {self.service_level}."
            )
        if self.stock is not None and self.stock < 0:
            raise InputError(f"The stock of spares must be 0 or more, not {self.stock}.")

    @property
    def priced(self) -> bool:
        return self.planned is not None

    def prices(self) -> tuple[float, float]:
        """The planned cost and the failure cost."""
        if self.planned is None or self.failure is None:
            raise InputError("Choosing a replacement time needs a planned cost and a failure cost.")
        return self.planned, self.failure
