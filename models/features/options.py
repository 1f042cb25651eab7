"""What a user may choose about feature extraction."""

from dataclasses import dataclass
from math import isfinite

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.features.bearing import Bearing, FaultOrders

FEWEST_SAMPLES = 8  # one for each wavelet packet
MM_PER_S2 = {"g": 9806.65, "m/s2": 1000.0, "mm/s2": 1.0}


@dataclass(frozen=True)
class FeatureOptions:
    window: int | None = None  # samples; features are averaged over windows. None: the whole recording
    wavelet: str = "db4"
    rpm: float | None = None  # shaft speed, for recordings that state none of their own
    flutes: int | None = None  # `wavelet_energy` is then that of the tooth-passing band
    gear_teeth: int | None = None  # adds `envelope_mesh`
    bearing: Bearing | None = None  # adds `envelope_outer`, `_inner`, `_element` and `_cage`
    bearing_orders: FaultOrders | None = None  # the same, where the geometry is unknown
    envelope_band: tuple[float, float] | None = None  # Hz. None: every frequency
    energy_ratios: dict[str, str] | None = None  # channel: its divisor. None: each x channel by its z
    tacho: str | None = None  # the channel of tachometer pulses, or of speed. `rpm` is then only a hint
    pulses: int = 1  # in a turn
    gears: tuple[tuple[int, int], ...] = ()  # teeth of each stage's driving and driven gear, from the input
    acceleration_unit: str | None = None  # adds `velocity_rms`
    accelerometers: tuple[str, ...] = ()  # the channels in that unit, if not all
    velocity_band: tuple[float, float] = (10.0, 1000.0)  # Hz

    def __post_init__(self) -> None:
        if self.window is not None and self.window < FEWEST_SAMPLES:
            raise InputError(f"features.window must be at least {FEWEST_SAMPLES} samples, not {self.window}.")
        for name in ("rpm", "flutes", "gear_teeth", "pulses"):
            value = getattr(self, name)
            if value is not None and not (isfinite(value) and value > 0):
                raise InputError(f"features.{name} must be a positive number, not {value}.")
        if self.bearing and self.bearing_orders:
            raise InputError("Give features.bearing or features.bearing_orders, not both.")
        if self.envelope_band is not None and not 0 <= self.envelope_band[0] < self.envelope_band[1]:
            raise InputError(
                "features.envelope_band must be two rising frequencies in Hz, like [2000, 6000]."
            )
        if any(teeth < 2 for stage in self.gears for teeth in stage):
            raise InputError("features.gears takes teeth, 2 or more to a gear, like [[32, 96], [48, 80]].")
        if self.acceleration_unit not in (None, *MM_PER_S2):
            raise unknown_name("features.acceleration_unit", str(self.acceleration_unit), MM_PER_S2)
        if self.accelerometers and self.acceleration_unit is None:
            raise InputError("features.accelerometers needs their unit in features.acceleration_unit.")
        if not (0 < self.velocity_band[0] < self.velocity_band[1] and isfinite(self.velocity_band[1])):
            raise InputError("features.velocity_band must be two rising frequencies in Hz, like [10, 1000].")

    @property
    def fault_orders(self) -> FaultOrders | None:
        return self.bearing.orders if self.bearing else self.bearing_orders

    @property
    def envelope_orders(self) -> dict[str, float]:
        """The envelope lines to read, as multiples of shaft speed."""
        faults = self.fault_orders
        mesh = {"mesh": float(self.gear_teeth)} if self.gear_teeth else {}
        return mesh | (faults.frequencies(rpm=60) if faults else {})
