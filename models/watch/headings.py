"""What a column's heading tells of it."""

import re
from functools import lru_cache
from typing import NamedTuple

_SPEED = {"rpm", "speed", "drehzahl", "rps"}
_WEATHER = {"ambient", "room", "outdoor"}
_CONDITION = _SPEED | _WEATHER | {"load", "feed", "throughput", "setting", "setpoint"}
_STATISTIC = {"rms", "std", "variance", "peak", "p2p", "kurtosis", "skewness", "crest", "spectral", "energy"}
_VIBRATION = _STATISTIC | {
    *("vib", "vibration", "acc", "accel", "acceleration", "velocity", "noise", "fft", "band", "envelope"),
    *("impulse", "shape", "order", "mesh", "fm", "na", "sidebands"),
}
_HEAT = {"temp", "temperature"}
_MOMENT = {"kurtosis", "skewness"}
_SHAPE = _MOMENT | {"mean"}
_COUNTER = {"hours", "hrs", "counter", "cycles", "starts", "odometer", "mileage", "kwh", "runtime"}


class Heading(NamedTuple):
    is_condition: bool  # set from outside, such as a load
    is_speed: bool
    is_weather: bool
    is_level: bool  # of vibration. An excess kurtosis is none: near zero, its ratios mean nothing
    may_fall: bool  # vibration and heat are no worse for being lower
    may_vanish: bool  # it can be near zero while the machine runs
    may_count: bool
    is_velocity: bool  # RMS in mm/s


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    parts = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    words = set(parts)
    is_plain = not words & _STATISTIC
    return Heading(
        is_condition=bool(words & _CONDITION) and is_plain,
        is_speed=bool(words & _SPEED) and is_plain and "wind" not in words,
        is_weather=bool(words & _WEATHER),
        is_level=bool(words & _VIBRATION) and not words & (_HEAT | _MOMENT),
        may_fall=bool(words & (_VIBRATION | _HEAT)),
        may_vanish=bool(words & _SHAPE),
        may_count=bool(words & _COUNTER),
        is_velocity=parts[-2:] == ["velocity", "rms"] or parts[-4:] == ["velocity", "rms", "mm", "s"],
    )
