"""Whether a threshold fits the wear. One in another unit gives forecasts that look sound and are not."""

from collections.abc import Iterable

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError

FEWEST_READINGS = 6
CLEAR = 5.0  # times the readings' jitter
FAR = 20.0  # times the range of all wear
REMEDY = "Check the threshold (--threshold, model.threshold), and that it is in the unit of the wear."


def threshold_warnings(wears: Iterable[Floats], threshold: float | None, *, ended: bool) -> list[str]:
    """Warnings about `threshold`, given each asset's wear in order of time.

    Lives that `ended` and all wore away from it are refused. Assets in service may just be past it.
    """
    paths = [known for wear in wears if len(known := wear[np.isfinite(wear)])]
    if threshold is None or not paths:
        return []
    low = min(map(np.min, paths))
    high = max(map(np.max, paths))
    changes = np.array([_clear_change(path) for path in paths if len(path) >= FEWEST_READINGS])
    if low <= threshold <= high or not changes.any():
        return []
    seen = f"All wear lies between {low:.4g} and {high:.4g}"
    toward = changes * (1 if threshold > high else -1)
    if toward.max() <= 0 and np.median(toward) < 0:
        way = "falls" if threshold > high else "rises"
        warning = f"{seen} and {way}, away from the threshold {threshold:g}. {REMEDY}"
        if ended:
            raise InputError(warning)
        return [warning]
    if max(threshold - high, low - threshold) > FAR * (high - low):
        return [f"{seen}, far from the threshold {threshold:g}. {REMEDY}"]
    return []


def _clear_change(path: Floats) -> float:
    """From the first third of the readings to the last, or 0 where noise could explain it."""
    third = len(path) // 3
    change = float(np.median(path[-third:]) - np.median(path[:third]))
    return change if abs(change) > CLEAR * np.median(np.abs(np.diff(path, 2))) else 0.0
