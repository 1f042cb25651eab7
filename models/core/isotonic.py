"""Isotonic regression, by pooling adjacent violators. Importing scipy's would slow a short `predict`."""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel


@kernel
def isotonic(values: Floats) -> Floats:
    """The nearest sequence that never falls."""
    means, counts, blocks = np.empty(values.size), np.empty(values.size, np.int64), 0
    for value in values:
        mean, count = value, 1
        while blocks and means[blocks - 1] > mean:
            blocks -= 1
            count += counts[blocks]
            mean += (means[blocks] - mean) * counts[blocks] / count
        means[blocks], counts[blocks], blocks = mean, count, blocks + 1
    fitted, at = np.empty(values.size), 0
    for block in range(blocks):
        fitted[at : at + counts[block]] = means[block]
        at += counts[block]
    return fitted
