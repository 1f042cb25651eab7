"""The sampling rate that the lines above the samples state."""

import re

from wearcast.models.core.errors import InputError
from wearcast.tasks.readers.recordings.axis import SPECTRUM, is_frequency, per_second

LONGEST_LINE = 200
_NUMBER = r"(?P<number>\d[\d.,]*(?:e[+-]?\d+)?)"
_RATE = re.compile(
    r"(?:(?:sampl\w*|scan|acquisition)[ _]*(?:rate|freq\w*)|abtast(?:rate|frequenz)|\bfs\b|^\W*rate\b)"
    rf"(?P<before>\D*){_NUMBER}(?P<after>.*)",
    re.IGNORECASE,
)
_MULTIPLE = re.compile(r"(?<![a-z])([kKMG])(?i:hz|sa?/s|sps|samples|\b)")
_FACTORS = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_STEP = re.compile(
    r"^\W*(?:sampl\w*[ _]*(?:interval|period)|delta[ _]*[xt]|d[tx]|"
    r"(?:x|time)[ _]*(?:increment|step)|hresolution)"
    rf"(?![a-z])(?P<before>[^\d-]*){_NUMBER}(?P<after>.*)",
    re.IGNORECASE,
)
_DOMAIN = re.compile(r"^\W*(?:x|h|horizontal)[ _]*(?:dimension|units?(?:_label)?)\W+(\w+)", re.IGNORECASE)


def stated_rate(preamble: list[str], file: str) -> float | None:
    """From a line such as `Sample rate: 25.6 kHz`, or else from one such as `Delta_X 1.95E-4`."""
    lines = [line[:LONGEST_LINE] for line in preamble]
    if any(is_frequency(found[1]) for found in map(_DOMAIN.match, lines) if found):
        raise InputError(f"{file} {SPECTRUM}")
    for found in filter(None, map(_RATE.search, lines)):
        if number := _number(found["number"]):
            multiple = _MULTIPLE.search(found["before"]) or _MULTIPLE.match(found["after"].lstrip())
            return number * (_FACTORS[multiple[1]] if multiple else 1)
    rates = {rate for found in filter(None, map(_STEP.match, lines)) for rate in _rates_of_steps(found)}
    return rates.pop() if len(rates) == 1 else None


def _rates_of_steps(found: re.Match[str]) -> list[float]:
    """A line may have a step for each channel. With no unit, only a fraction is surely of a second."""
    words = re.findall(r"[^\W\d]+", re.sub(_NUMBER, " ", f"{found['before']} {found['after']}", flags=re.I))
    unit = per_second(words[0]) if words else None
    numbers = [found["number"], *([] if words else re.findall(_NUMBER, found["after"], re.IGNORECASE))]
    steps = filter(None, map(_number, numbers))
    return [(unit or 1) / step for step in steps if unit or (step < 1 and not words)]


def _number(text: str) -> float | None:
    """25,600 and 25.600 are left to the user."""
    text = text.rstrip(".,")
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) or len(re.findall("[.,]", text)) > 1:
        return None
    return float(text.replace(",", "."))
