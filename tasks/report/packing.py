"""Numbers made small enough to embed for 10,000 assets. assets/data.js unpacks them."""

from base64 import b64encode

import numpy as np

from wearcast.models.core.arrays import Floats

STEPS = 65533
INFINITE = 65534
MISSING = 65535


def pack_columns(matrix: Floats) -> str:
    """Base64 of each column's least value and span (float32), then its values as 16-bit steps of that span.

    That is far finer than a pixel, which is all that these numbers are for.
    """
    if not len(matrix):
        return ""
    columns = matrix.T
    finite = np.where(np.abs(columns) < 1e37, columns, np.nan)
    low = np.fmin.reduce(finite, axis=1, keepdims=True)
    span = np.fmax.reduce(finite, axis=1, keepdims=True) - low
    steps = np.rint((finite - low) / np.where(span > 0, span, 1) * STEPS)
    steps = np.where(np.isnan(steps), np.where(columns >= 1e37, INFINITE, MISSING), steps)
    ranges = np.hstack([low, span])
    ranges[np.isnan(ranges)] = 0
    return b64encode(ranges.astype("<f4").tobytes() + steps.astype("<u2").tobytes()).decode()


def thinned(matrix: Floats, most: int) -> Floats:
    """At most `most` evenly spread rows, the first and the last among them."""
    if len(matrix) <= most:
        return matrix
    return matrix[np.arange(most) * (len(matrix) - 1) // (most - 1)]


def plain(value: float) -> float | str | None:
    """JSON has no NaN and no infinity."""
    if value != value:
        return None
    return "inf" if value == np.inf else float(f"{value:.7g}")
