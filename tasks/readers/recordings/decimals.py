"""Rows of plain decimals, such as a test rig writes in thousands of small files."""

import numpy as np
from numpy.typing import NDArray

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel

MOST_DIGITS = 15  # so that they and their power of ten are exact, and one division rounds rightly
_TENS = 10.0 ** np.arange(MOST_DIGITS + 1)
_NEWLINE, _RETURN, _MINUS, _POINT, _ZERO = b"\n\r-.0"


def read_decimals(data: bytes, delimiter: bytes, width: int, skip: int) -> Floats | None:
    """Shape (columns after `skip`, rows). None if such a cell holds more than digits, sign and point."""
    text = np.frombuffer(data if data.endswith(b"\n") else data + b"\n", np.uint8)
    columns = np.empty((width - skip, np.count_nonzero(text == _NEWLINE)))
    return columns if _parse(text, delimiter[0], skip, columns, _TENS) else None


@kernel
def _parse(text: NDArray[np.uint8], delimiter: int, skip: int, columns: Floats, tens: Floats) -> bool:
    """The text ends in a newline, at which every inner loop stops."""
    at = np.uint64(0)
    one = np.uint64(1)
    for row in range(columns.shape[1]):
        passed = 0
        while passed < skip:
            if text[at] == _NEWLINE:
                return False
            passed += text[at] == delimiter
            at += one
        for column in range(len(columns)):
            is_negative = text[at] == _MINUS
            at += np.uint64(is_negative)
            whole = 0
            digits = 0
            point = -1
            while 0 <= text[at] - _ZERO <= 9 or (text[at] == _POINT and point < 0):
                if text[at] == _POINT:
                    point = digits
                else:
                    whole = 10 * whole + (text[at] - _ZERO)
                    digits = digits + 1
                at += one
            is_last = column == len(columns) - 1
            at += np.uint64(is_last and text[at] == _RETURN)
            if not 0 < digits <= MOST_DIGITS or text[at] != (_NEWLINE if is_last else delimiter):
                return False
            columns[column, row] = whole / tens[digits - point if point >= 0 else 0] * (1 - 2 * is_negative)
            at += one
    return True
