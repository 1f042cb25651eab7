"""How many spares cover the fleet's demand. Assets are taken to fail independently, and once at most."""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats


@dataclass(frozen=True)
class Spares:
    needed: int  # the fewest that suffice with probability `service_level`
    expected: float
    certain: int  # assets that have failed, are sure to, or are planned for replacement
    uncounted: int  # assets with no forecast
    service_level: float


def demand_distribution(probabilities: Floats) -> Floats:
    """P(exactly k of the assets need a spare), for k = 0, 1, ...: the Poisson-binomial distribution."""
    distribution = np.ones(1)
    for probability in probabilities:
        distribution = np.convolve(distribution, [1 - probability, probability])
        distribution[distribution < 1e-200] = 0  # subnormal numbers are very slow
    return distribution


def spares_needed(probabilities: Floats, service_level: float) -> Spares:
    """`probabilities` holds each asset's chance of needing a spare; NaN where it is not known."""
    known = probabilities[~np.isnan(probabilities)]
    certain = int(np.sum(known >= 1))
    covered = np.cumsum(demand_distribution(known[(known > 0) & (known < 1)]))
    uncertain = int(np.searchsorted(covered, service_level - 1e-12))
    return Spares(
        certain + uncertain, float(known.sum()), certain, len(probabilities) - len(known), service_level
    )
