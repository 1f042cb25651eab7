"""Several wear columns, each with a threshold of its own, as one wear: the worst share of the way there."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats

WHOLE = 1.0  # the share at which an asset has failed
UNIT = "share of threshold"


class Levels(NamedTuple):
    """Of one column, which may rise or fall."""

    threshold: float
    start: float | None = None  # when new. None where no history tells: then each life's first reading


def shares_of(columns: Mapping[str, Floats], levels: Mapping[str, Levels]) -> dict[str, Floats]:
    """Of the columns that have readings."""
    shares = {}
    for name, (threshold, start) in levels.items():
        if name in columns and len(known := columns[name][~np.isnan(columns[name])]):
            span = threshold - (known[0] if start is None else start)
            shares[name] = WHOLE + (columns[name] - threshold) / (span or np.inf)
    return shares


def worst_share(shares: Mapping[str, Floats], count: int) -> Floats:
    """Where only some columns were measured, the others stand at their last reading."""
    table = pd.DataFrame(shares, range(count), dtype=float)
    return table.ffill().max(axis=1).where(table.notna().any(axis=1)).to_numpy()


def first_to_cross(shares: Mapping[str, Floats]) -> str | None:
    """The column that passed its threshold first, and stayed past it."""
    crossings = []
    for name, share in shares.items():
        short = np.flatnonzero(share < WHOLE)
        past = np.flatnonzero(share >= WHOLE)
        if len(past := past[past > short.max(initial=-1)]):
            crossings.append((past[0], -share[past[0]], name))
    return min(crossings)[2] if crossings else None
