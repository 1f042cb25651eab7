"""Options of Deng's ball-screw method."""

from dataclasses import dataclass, field, fields
from math import isfinite

from wearcast.models.core.errors import InputError
from wearcast.models.core.storable import storable


@storable("screw-geometry")
@dataclass(frozen=True)
class ScrewGeometry:
    """A ball screw. The defaults are the test screw of Deng et al. 2020, Table 2."""

    pitch_radius_mm: float = 10.375
    lead_mm: float = 20.0
    ball_radius_mm: float = 1.651
    balls: int = 36
    contact_angle_deg: float = 45.0
    hardness_mpa: float = 7316.0  # 62 HRC is 746 HV
    screw_slide_to_roll: float = 0.23
    nut_slide_to_roll: float = 1.55
    contact_semi_major_mm: float = 1.3
    contact_semi_minor_mm: float = 0.14
    travel_mm: float = 400.0
    wear_coefficient: float = 3.3e-7  # with fresh lubricant

    def __post_init__(self) -> None:
        for size in fields(self):
            value = getattr(self, size.name)
            if not (isfinite(value) and value > 0):
                raise InputError(f"deng.screw.{size.name} must be a positive number, not {value}.")
        if self.contact_angle_deg >= 90:
            raise InputError(f"deng.screw.contact_angle_deg must be below 90, not {self.contact_angle_deg}.")
        if self.ball_radius_mm >= self.pitch_radius_mm:
            raise InputError("deng.screw.ball_radius_mm must be smaller than deng.screw.pitch_radius_mm.")


@storable("network-options")
@dataclass(frozen=True)
class NetworkOptions:
    hidden: int = 16  # units in each direction
    window: int = 4  # steps that a recurrent network reads, the present being the last
    dropout: float = 0.1
    iterations: int = 300  # at most: training stops once held-out assets no longer gain
    passes: int = 100  # Monte Carlo dropout passes
    members: int = 10  # of the bagged and boosted ensembles

    def __post_init__(self) -> None:
        for name, least in {"hidden": 1, "window": 1, "iterations": 1, "passes": 2, "members": 2}.items():
            if getattr(self, name) < least:
                raise InputError(f"deng.network.{name} must be at least {least}, not {getattr(self, name)}.")
        if not 0 <= self.dropout < 1:
            raise InputError(f"deng.network.dropout must be at least 0 and below 1, not {self.dropout}.")


@storable("deng-options")
@dataclass(frozen=True)
class DengOptions:
    load: str | None = "load"  # column of axial load, if there is one; newtons if `screw` is given
    speed: str | None = "speed"  # column of shaft speed, if there is one; rpm if `screw` is given
    screw: ScrewGeometry | None = None  # then time is in hours, and wear is lost accuracy in µm
    network: NetworkOptions = field(default_factory=NetworkOptions)

    def __post_init__(self) -> None:
        if self.load is not None and self.load == self.speed:
            raise InputError(f"deng.load and deng.speed must name different columns, not both {self.load!r}.")
