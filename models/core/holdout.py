"""Which lives to hold out together, and at which ages to forecast them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.lives import Life

SHARED_READINGS = 10  # the first so many of one sensor, all equal


def batches_of(lives: Sequence[Life], failed: Bools) -> Ints:
    """A number for each life, which those share that ran side by side under the same weather or load.

    They read alike and end alike, so one of them is no test of a fit on the others. What most lives share,
    such as a standard programme, makes no batch.
    """
    sharing = defaultdict(list)
    batches = np.arange(len(lives))
    for k, life in enumerate(lives):
        for name, values in life.sensors.items() if len(life) >= SHARED_READINGS else ():
            first = values[:SHARED_READINGS].tolist()
            steps = np.diff(first) if len(set(first)) > SHARED_READINGS / 2 else np.zeros(1)
            if steps.min() < 0 < steps.max():  # else it may be a setting or a counter
                sharing[name, *first].append(k)
    for alike in sharing.values():
        if 1 < len(alike) <= len(lives) / 2:
            batches[np.isin(batches, batches[alike])] = batches[alike].min()
    return batches if len(set(batches[failed].tolist())) > 2 else np.arange(len(lives))


def fold_members(failed: Bools, folds: int, batches: Ints | None = None) -> list[Ints]:
    """Whole lives or whole `batches` of them, with the failures dealt out evenly."""
    batch = np.arange(len(failed)) if batches is None else np.unique(batches, return_inverse=True)[1]
    has_failed = np.bincount(batch, failed) > 0
    order = np.argsort(~has_failed, kind="stable")
    folds = min(folds, int(has_failed.sum()))
    return [np.flatnonzero(np.isin(batch, order[k::folds])) for k in range(folds)]


def common_ages(ends: Floats, count: int) -> Floats:
    """The same for every life: ages at fixed shares of each life would give its length away."""
    return np.geomspace(0.15 * np.quantile(ends, 0.1), ends.max(), count + 1)[:-1]


def origins(time: Floats, end: float, ages: Floats) -> Ints:
    """How many readings a life had at each of the `ages` that it reached."""
    counts = np.unique(np.searchsorted(time, ages[ages < end], side="right"))
    return counts[counts >= 1]
