"""Which lives to hold out together, and at which ages to forecast them."""

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints


def fold_members(failed: Bools, folds: int) -> list[Ints]:
    """Whole lives, with the failures dealt out evenly."""
    order = np.argsort(~failed, kind="stable")
    folds = min(folds, int(failed.sum()))
    return [np.sort(order[k::folds]) for k in range(folds)]


def common_ages(ends: Floats, count: int) -> Floats:
    """The same for every life: ages at fixed shares of each life would give its length away."""
    return np.geomspace(0.15 * np.quantile(ends, 0.1), ends.max(), count + 1)[:-1]


def origins(time: Floats, end: float, ages: Floats) -> Ints:
    """How many readings a life had at each of the `ages` that it reached."""
    counts = np.unique(np.searchsorted(time, ages[ages < end], side="right"))
    return counts[counts >= 1]
