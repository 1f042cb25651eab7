"""Options of the methods of Wang, Hu and Gašperin."""

from dataclasses import dataclass
from math import inf

from wearcast.models.core.errors import InputError
from wearcast.models.core.storable import storable


@storable("wang-options")
@dataclass(frozen=True)
class WangOptions:
    max_ar_order: int = 10
    forecasts_as_evidence: bool = False  # True is the paper's form, whose intervals are too narrow

    def __post_init__(self) -> None:
        if not 1 <= self.max_ar_order <= 50:
            raise InputError(f"wang.max_ar_order must lie between 1 and 50, not {self.max_ar_order}.")


@storable("hu-options")
@dataclass(frozen=True)
class HuOptions:
    zone_sd: float | None = None  # in the unit of wear; None: 1% of the way from new to failed
    reading_sd: float | None = None  # of a wear reading; None: estimated from history
    resample_below: float = 2 / 3  # takes the place of filter.resample_below

    def __post_init__(self) -> None:
        if self.zone_sd is not None and not 0 <= self.zone_sd < inf:
            raise InputError(f"hu.zone_sd must be 0 or more, not {self.zone_sd}.")
        if self.reading_sd is not None and not 0 < self.reading_sd < inf:
            raise InputError(f"hu.reading_sd must be above 0, not {self.reading_sd}.")
        if not 0 <= self.resample_below <= 1:
            raise InputError("hu.resample_below must lie between 0 and 1.")


@storable("gasperin-options")
@dataclass(frozen=True)
class GasperinOptions:
    window: int = 100  # readings
    structured: bool = True  # keep the zeros of A and C; False frees every entry
    tolerance: float = 1e-4  # EM stops at this relative gain in log-likelihood
    second_start: bool = True  # also run EM from a rise above a baseline; False is the paper's form
    refits: int = 19  # to shorter windows, which carry the doubt about the model; 0 is the paper's form

    def __post_init__(self) -> None:
        if not 12 <= self.window <= 10_000:
            raise InputError(f"gasperin.window must lie between 12 and 10000 readings, not {self.window}.")
        if not 0 < self.tolerance < 1:
            raise InputError(f"gasperin.tolerance must lie between 0 and 1, not {self.tolerance}.")
        if not 0 <= self.refits <= 100:
            raise InputError(f"gasperin.refits must lie between 0 and 100, not {self.refits}.")
