"""Flags about raw vibration that several commands share."""

from typing import Annotated

from wearcast.cli._flags import flag
from wearcast.models.core.errors import InputError

Tacho = Annotated[str | None, flag("CHANNEL", "Tachometer pulses, or the speed. --rpm is then only a hint.")]
Pulses = Annotated[int, flag("N", "Of the tachometer, in one turn.")]
Acceleration = Annotated[str | None, flag("UNIT", "g, m/s2 or mm/s2. Adds velocity RMS in mm/s.")]
Zones = Annotated[str | None, flag("AB,BC,CD", "Limits of the severity zones in mm/s, as in ISO 20816.")]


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
