"""Options that every method shares."""

from dataclasses import dataclass
from math import isfinite

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.storable import storable

RESAMPLERS = ("systematic", "stratified", "residual", "multinomial")
CRITERIA = ("correlation", "monotonicity", "trendability", "prognosability")
FUSIONS = ("none", "pca")


@storable("selection-options")
@dataclass(frozen=True)
class SelectionOptions:
    keep: int | None = None  # None: the method's own choice
    criteria: tuple[str, ...] = CRITERIA  # features rank by the mean of these
    duplicate_above: float = 0.995  # |correlation| with a better feature
    fusion: str = "none"
    sensors: tuple[str, ...] | None = None  # those that tell of the part; None: find them

    def __post_init__(self) -> None:
        if self.keep is not None and self.keep < 1:
            raise InputError(f"selection.keep must be at least 1, not {self.keep}.")
        if not self.criteria:
            raise InputError(f"selection.criteria needs at least one of: {', '.join(CRITERIA)}.")
        for name in self.criteria:
            if name not in CRITERIA:
                raise unknown_name("selection criterion", name, CRITERIA)
        if not 0 < self.duplicate_above <= 1:
            raise InputError("selection.duplicate_above must lie above 0 and at most at 1.")
        if self.fusion not in FUSIONS:
            raise unknown_name("fusion", self.fusion, FUSIONS)


@storable("filter-options")
@dataclass(frozen=True)
class FilterOptions:
    particles: int = 1000
    resampling: str = "systematic"
    resample_below: float = 0.5  # effective sample size, as a share of the particles
    forecast_steps: int = 400  # steps lengthen as they go, so these span about 100 typical lives

    def __post_init__(self) -> None:
        if self.particles < 20:
            raise InputError(f"filter.particles must be at least 20, not {self.particles}.")
        if self.resampling not in RESAMPLERS:
            raise unknown_name("resampling scheme", self.resampling, RESAMPLERS)
        if not 0 <= self.resample_below <= 1:
            raise InputError("filter.resample_below must lie between 0 and 1.")
        if self.forecast_steps < 20:
            raise InputError(f"filter.forecast_steps must be at least 20, not {self.forecast_steps}.")


@dataclass(frozen=True)
class Planning:
    """How a forecast becomes a status."""

    horizon: float | None = None  # in the unit of time; None: a tenth of the typical life
    plan_above: float = 0.05  # probability of failure within the horizon
    urgent_above: float = 0.5

    def __post_init__(self) -> None:
        if self.horizon is not None and not (isfinite(self.horizon) and self.horizon > 0):
            raise InputError(f"horizon must be a positive time, not {self.horizon}.")
        if not 0 < self.plan_above <= self.urgent_above <= 1:
            raise InputError("Probabilities must satisfy 0 < plan_above <= urgent_above <= 1.")
