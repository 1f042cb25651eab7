"""What a column's heading tells of it."""

import re
from functools import lru_cache
from typing import NamedTuple

_SPEED = {"rpm", "speed", "drehzahl", "rps"}
_WEATHER = {"ambient", "room", "outdoor"}
_CONDITION = _SPEED | _WEATHER | {"load", "feed", "throughput", "setting", "setpoint"}
_STATISTIC = {"rms", "std", "variance", "peak", "p2p", "kurtosis", "skewness", "crest", "spectral", "energy"}
_VIBRATION = {"vib", "vibration", "acc", "accel", "acceleration", "accelerometer", "noise"}
_WAVEFORM = _STATISTIC | {"velocity", "fft", "band", "envelope", "impulse", "shape", "order", "mesh"}
_WAVEFORM |= {"fm", "na", "sidebands"}
_PROCESS = {"flow", "pressure", "current", "voltage", "torque", "level"}
_SQUARE = {"energy", "variance", "power"}
_HEAT = {"temp", "temperature"}
_MOMENT = {"kurtosis", "kurt", "skewness", "skew"}
_SHAPE = _MOMENT | {"mean"}
_COUNTER = {"hours", "hrs", "counter", "cycles", "starts", "odometer", "mileage", "kwh", "runtime"}


class Heading(NamedTuple):
    is_condition: bool  # set from outside, such as a load
    is_speed: bool
    is_weather: bool
    is_level: bool  # of vibration
    is_square: bool  # of a level of vibration, so that it moves by twice the share
    is_moment: bool  # a skewness or kurtosis: near zero, its ratios mean nothing
    may_fall: bool  # vibration and heat are no worse for being lower
    may_vanish: bool  # it can be near zero while the machine runs
    may_count: bool
    is_velocity: bool  # RMS in mm/s


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    parts = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    words = set(parts)
    is_plain = not words & _STATISTIC
    # A statistic of a waveform is taken for vibration, unless the heading names another quantity.
    is_statistic = bool(words & _WAVEFORM) or words == {"max"}
    is_vibration = bool(words & _VIBRATION) or (is_statistic and not words & _PROCESS)
    return Heading(
        is_condition=bool(words & _CONDITION) and is_plain,
        is_speed=bool(words & _SPEED) and is_plain and "wind" not in words,
        is_weather=bool(words & _WEATHER),
        is_level=is_vibration and not words & (_HEAT | _MOMENT),
        is_square=is_vibration and bool(words & _SQUARE),
        is_moment=bool(words & _MOMENT),
        may_fall=is_vibration or bool(words & (_HEAT | _MOMENT)),
        may_vanish=bool(words & _SHAPE),
        may_count=bool(words & _COUNTER),
        is_velocity=parts[-2:] == ["velocity", "rms"] or parts[-4:] == ["velocity", "rms", "mm", "s"],
    )
