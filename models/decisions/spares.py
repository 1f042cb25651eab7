"""How many spares cover the fleet's demand. Assets are taken to fail independently, and once at most."""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats

FEW_ASSETS = 32
NEGLIGIBLE = 1e-150  # the product of two smaller chances is subnormal, which is very slow


@dataclass(frozen=True)
class Spares:
    needed: int  # the fewest that suffice with probability `service_level`
    expected: float
    certain: int  # assets that have failed, are sure to, or are planned for replacement
    uncounted: int  # assets with no forecast
    service_level: float
    stock: int | None = None  # on the shelf, if that is known

    @property
    def to_order(self) -> int | None:
        return None if self.stock is None else max(self.needed - self.stock, 0)


def demand_distribution(probabilities: Floats) -> Floats:
    """P(exactly k of the assets need a spare), for k = 0, 1, ...: the Poisson-binomial distribution."""
    least, chances = _demand(np.asarray(probabilities, np.float64))
    return np.pad(chances, (least, len(probabilities) + 1 - least - len(chances)))


def _demand(probabilities: Floats) -> tuple[int, Floats]:
    """The least demand worth counting, and the chances from there on. Halving keeps a large fleet quick."""
    groups = np.pad(probabilities, (0, -len(probabilities) % FEW_ASSETS)).reshape(-1, FEW_ASSETS)
    chances = np.zeros((max(len(groups), 1), FEW_ASSETS + 1))
    chances[:, 0] = 1
    for column in groups.T[:, :, None] if len(groups) else ():
        chances = chances * (1 - column) + np.roll(chances, 1, axis=1) * column
    return _added(chances)


def _added(demands: Floats) -> tuple[int, Floats]:
    """From a row of chances for each group of assets."""
    if len(demands) == 1:
        least = 0
        chances = demands[0]
    else:
        (low, left) = _added(demands[: len(demands) // 2])
        (high, right) = _added(demands[len(demands) // 2 :])
        least = low + high
        chances = np.convolve(left, right)
    first, last = np.flatnonzero(chances > NEGLIGIBLE)[[0, -1]].tolist()
    return least + first, chances[first : last + 1]


def spares_needed(probabilities: Floats, service_level: float, stock: int | None = None) -> Spares:
    """`probabilities` holds each asset's chance of needing a spare; NaN where it is not known."""
    known = probabilities[~np.isnan(probabilities)]
    certain = int(np.sum(known >= 1))
    covered = np.cumsum(demand_distribution(known[(known > 0) & (known < 1)]))
    uncertain = int(np.searchsorted(covered, service_level - 1e-12))
    return Spares(
        needed=certain + uncertain,
        expected=float(known.sum()),
        certain=certain,
        uncounted=len(probabilities) - len(known),
        service_level=service_level,
        stock=stock,
    )
