"""What a user may choose about watching. Cheap to import."""

from dataclasses import dataclass, field
from math import inf

from wearcast.models.core.errors import InputError


@dataclass(frozen=True)
class WatchOptions:
    false_alarm_rate: float = 0.001  # the chance that one look at a sound sensor raises an alarm, at most
    zones: tuple[float, float, float] | None = None  # mm/s at A/B, B/C and C/D
    velocity: tuple[str, ...] = ()  # columns of velocity RMS in mm/s, beside those named `..._velocity_rms`
    accepted: dict[str, float | str] = field(default_factory=dict)  # asset: the time its new normal begins

    def __post_init__(self) -> None:
        if not 1e-12 <= self.false_alarm_rate <= 0.1:
            raise InputError(
                f"evaluate.watch.false_alarm_rate must be from 1e-12 to 0.1, not {self.false_alarm_rate}."
            )
        if self.zones and not 0 < self.zones[0] < self.zones[1] < self.zones[2] < inf:
            raise InputError(
                "evaluate.watch.zones must be three rising speeds in mm/s, like [1.4, 2.8, 4.5]."
            )
