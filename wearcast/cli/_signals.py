"""Flags about raw vibration that several commands share."""

from typing import Annotated

from wearcast.cli._flags import flag
from wearcast.models.core.errors import InputError
from wearcast.models.features.bearing import FaultOrders
from wearcast.models.features.options import FeatureOptions

Tacho = Annotated[str | None, flag("CHANNEL", "Tachometer pulses, or the speed. --rpm is then only a hint.")]
Pulses = Annotated[int, flag("N", "Of the tachometer, in one turn.")]
Acceleration = Annotated[str | None, flag("UNIT", "g, m/s2 or mm/s2. Adds velocity RMS in mm/s.")]
Zones = Annotated[str | None, flag("AB,BC,CD", "Limits of the severity zones in mm/s, as in ISO 20816.")]


def feature_flags(
    window: Annotated[int | None, flag("SAMPLES", "Average over windows. Default: whole recordings.")] = None,
    rpm: Annotated[float | None, flag("N", "Shaft speed, unless the recordings state it.")] = None,
    gear_teeth: Annotated[int | None, flag("N", "Adds the envelope at the gear mesh frequency.")] = None,
    orders: Annotated[
        str | None, flag("OUTER,INNER,ELEMENT", "Adds the envelope at these multiples of shaft speed.")
    ] = None,
    tacho: Tacho = None,
    pulses: Pulses = 1,
    gears: Annotated[
        str | None, flag("A:B,...", "Teeth of each stage, from the input. Adds gear indicators.")
    ] = None,
    acceleration: Acceleration = None,
) -> FeatureOptions:
    try:
        outer, inner, element = map(float, (orders or "0,0,0").split(","))
    except ValueError:
        raise InputError(f"--orders takes three numbers, such as 3.58,5.42,4.71, not {orders!r}.") from None
    faults = FaultOrders(outer, inner, element) if orders else None
    return FeatureOptions(
        window=window,
        rpm=rpm,
        gear_teeth=gear_teeth,
        bearing_orders=faults,
        tacho=tacho,
        pulses=pulses,
        gears=stages_in(gears),
        acceleration_unit=acceleration,
    )


def zones_in(text: str | None) -> tuple[float, float, float] | None:
    if text is None:
        return None
    try:
        low, middle, high = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--zones takes three speeds in mm/s, such as 1.4,2.8,4.5, not {text!r}.") from None
    return low, middle, high


def stages_in(text: str | None) -> tuple[tuple[int, int], ...]:
    try:
        stages = [stage.split(":") for stage in text.split(",")] if text else []
        return tuple((int(driving), int(driven)) for driving, driven in stages)
    except ValueError:
        raise InputError(f"--gears takes each stage's teeth, such as 32:96,48:80, not {text!r}.") from None
