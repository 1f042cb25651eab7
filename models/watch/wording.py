"""Shifts as people write them, never with an exponent."""

from math import exp, log

import numpy as np


def plain_number(value: float, digits: int = 3, signed: bool = False) -> str:
    return np.format_float_positional(value, digits, fractional=False, trim="-", sign=signed)


def shift_text(shift: float, in_logs: bool) -> str:
    """Such as +12%, ×3.4, or +0.25 in the sensor's own unit."""
    if not in_logs:
        return plain_number(shift, signed=True)
    factor = exp(min(shift, 700.0))
    if shift >= log(1.995):
        return f"×{factor:.1f}"
    if shift <= log(0.1):
        return f"×{plain_number(factor, 2)}"
    return f"{plain_number(100 * (factor - 1), 2, signed=True)}%"
