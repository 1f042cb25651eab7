"""Recordings at a varying speed, made to look steady before they are diagnosed."""

from collections.abc import Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.features.rotation import Rotation
from wearcast.models.features.speed_search import follow_shaft
from wearcast.models.features.tachometer import UnusableTachometer, rotation_of

ALIKE = 1.2  # ratio of speeds within which recordings are pooled: resampling shifts their resonances by it


class Speeds(NamedTuple):
    """What a tachometer says of some recordings, oldest first."""

    rpm: float  # of the newest
    rotations: list[Rotation | None] | None  # None for one that cannot be pooled with the newest
    warnings: list[str]


class Evened(NamedTuple):
    recordings: list[Floats]  # newest first
    rpm: float
    rotation: Rotation | None  # of the newest, if it was resampled
    warnings: list[str]
    is_lost: bool = False  # the speed varied too much for a verdict, and could not be followed


def read_speeds(
    name: str, signals: Sequence[ArrayLike], rate: float, pulses: int, hint: float | None
) -> Speeds:
    """Where the newest is unusable, the stated speed takes its place."""
    warnings: list[str] = []
    try:
        newest = rotation_of(name, signals[-1], rate, pulses, hint, warnings.append)
    except UnusableTachometer as cause:
        if hint is None:
            raise InputError(f"{cause} Check the channel, or give the speed with --rpm.") from None
        return Speeds(hint, None, [f"{cause} The stated speed is used."])

    def if_alike(signal: ArrayLike) -> Rotation | None:
        try:
            rotation = rotation_of(name, signal, rate, pulses, None, lambda _: None)
        except UnusableTachometer:
            return None
        return rotation if 1 / ALIKE < rotation.per_turn / newest.per_turn < ALIKE else None

    return Speeds(newest.rpm(rate), [*map(if_alike, signals[:-1]), newest], warnings)


def evened(recordings: list[Floats], rate: float, rpm: float, rotations: Sequence[Rotation] | None) -> Evened:
    """Recordings and their rotations come newest first. Without rotations, the vibration is asked."""
    if rotations:
        if rotations[0].places[-1] >= len(recordings[0]):
            raise InputError("The tachometer's channel is longer than the vibration's. Record both together.")
        pairs = zip(recordings, rotations, strict=True)
        even = [rotation.resample(samples, rotations[0].per_turn) for samples, rotation in pairs]
        return Evened([one for one in even if len(one) >= 0.7 * len(even[0])], rpm, rotations[0], [])
    followed = follow_shaft(recordings[0], 60 * rate / rpm)
    varied = f"The speed varied by {followed.variation:.0%}"
    if rotation := followed.rotation:
        said = f"{varied}, and was followed by a shaft harmonic. A tachometer (--tacho) is surer."
        return Evened([rotation.resample(recordings[0])], rotation.rpm(rate), rotation, [said])
    if followed.variation:
        said = f"{varied}, and no shaft harmonic is clear enough to follow. Record a tachometer (--tacho)."
        return Evened(recordings, rpm, None, [said], followed.is_lost)
    return Evened(recordings, rpm, None, [])
