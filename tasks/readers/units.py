"""Converting between the units that files state. Units are given as `unit_of` spells them."""

from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING

from wearcast.models.core.arrays import Floats

if TYPE_CHECKING:
    from pint import UnitRegistry

# Pint's name for each. The spelling has lost its case, so `mw` is left out: it may be milli or mega.
_PINT_NAMES = {
    "μm": "micrometer",
    "mm": "mm",
    "cm": "cm",
    "m": "m",
    "km": "km",
    "mil": "thou",
    "mils": "thou",
    "in": "inch",
    "inch": "inch",
    "ft": "foot",
    "miles": "mile",
    "μm_s": "micrometer/s",
    "um_s": "micrometer/s",
    "mm_s": "mm/s",
    "m_s": "m/s",
    "in_s": "inch/s",
    "ips": "inch/s",
    "mm_min": "mm/min",
    "m_min": "m/min",
    "g": "standard_gravity",
    "mg": "millistandard_gravity",
    "m_s2": "m/s**2",
    "mm_s2": "mm/s**2",
    "c": "degC",
    "degc": "degC",
    "f": "degF",
    "degf": "degF",
    "k": "kelvin",
    "pa": "Pa",
    "hpa": "hPa",
    "kpa": "kPa",
    "mpa": "MPa",
    "mbar": "mbar",
    "bar": "bar",
    "psi": "psi",
    "n": "N",
    "kn": "kN",
    "lbf": "lbf",
    "nm": "N*m",
    "knm": "kN*m",
    "μv": "microvolt",
    "mv": "mV",
    "v": "V",
    "kv": "kV",
    "μa": "microampere",
    "ma": "mA",
    "a": "A",
    "ka": "kA",
    "w": "W",
    "kw": "kW",
    "hp": "hp",
    "wh": "Wh",
    "kwh": "kWh",
    "mah": "mAh",
    "ah": "Ah",
    "hz": "Hz",
    "khz": "kHz",
    "rpm": "1/min",
    "l_s": "L/s",
    "l_min": "L/min",
    "l_h": "L/h",
    "m3_h": "m**3/h",
    "gpm": "gallon/min",
    "ms": "ms",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
    "days": "day",
    "weeks": "week",
}


def conversion(source: str, target: str) -> tuple[float, float] | None:
    """The factor and the offset from one unit to the other. None if they do not measure the same thing."""
    if source == target:
        return 1.0, 0.0
    return _by_pint(source, target) if {source, target} <= _PINT_NAMES.keys() else None


def converted(values: Floats, source: str, target: str) -> Floats:
    factor, offset = conversion(source, target) or (float("nan"), 0.0)
    return values if source == target else values * factor + offset


def finest(units: Iterable[str]) -> str | None:
    """The smallest unit, which stays the same as more files come. None unless all convert to it."""
    first, *others = sorted(set(units))
    factors = {unit: conversion(unit, first) for unit in (first, *others)}
    if None in factors.values():
        return None
    return min(factors, key=lambda unit: (factors[unit] or (0,))[0])


@cache
def _by_pint(source: str, target: str) -> tuple[float, float] | None:
    registry = _registry()
    zero, one = (registry.Quantity(value, _PINT_NAMES[source]) for value in (0.0, 1.0))
    if not one.is_compatible_with(_PINT_NAMES[target]):
        return None
    offset = zero.m_as(_PINT_NAMES[target])
    # Rounded, so that 3.3 mm is 3300 µm and not a hair less.
    return float(f"{one.m_as(_PINT_NAMES[target]) - offset:.12g}"), float(f"{offset:.12g}")


@cache
def _registry() -> "UnitRegistry":
    from pint import UnitRegistry

    return UnitRegistry()
