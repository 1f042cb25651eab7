"""Each asset against the others of its kind, which share its weather, its season and often its load.

Two things are compared for each sensor: its recent level, which needs no normal, and how far that level has
moved from the asset's own usual one, which allows for machines that always differed.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.watch.result import Level, Standing
from wearcast.models.watch.wording import shift_text

FEWEST_ASSETS = 5  # with a value of the sensor, counting the asset itself
APART_RATE = 0.01  # the chance that an asset like the others is called apart, shared among its comparisons
LEAST_SPREAD = 0.04  # share of the level: the least sd among like machines
MAD_EFFICIENCY = 0.37  # degrees of freedom that each asset adds to a median absolute deviation
MOST_SIGNS = 3


def compare_with_peers(assets: Sequence[Mapping[str, Level]]) -> list[Standing]:
    """The assets are of one kind, and their recent readings are of about the same time."""
    names = sorted({name for levels in assets for name in levels})
    if len(assets) < FEWEST_ASSETS or not names:
        return [Standing()] * len(assets)
    absent = Level(np.nan, np.nan, "")
    cells = [[levels.get(name, absent) for name in names] for levels in assets]
    both = np.array([[cell[:2] for cell in row] for row in cells])
    roles = np.array([[cell.role for cell in row] for row in cells])
    in_logs = np.asarray(~(both <= 0).any(axis=(0, 2)))
    unit = np.where(in_logs, 1.0, np.fmax.reduce(np.abs(both[:, :, 0])))
    both[:, in_logs] = np.log(both[:, in_logs])
    recent = both[:, :, 0]
    moves = recent - both[:, :, 1]
    tail = APART_RATE / (2 * len(names)) / 2  # two comparisons of each column, to either side
    level_gaps, level_excess = _outlying(recent, unit, tail)
    move_gaps, move_excess = _outlying(moves, unit, tail)
    is_condition = np.array(["condition" in column for column in roles.T])
    is_shared = (roles == "moved") & _is_shared(moves)

    def standing(k: int) -> Standing:
        excess = np.fmax(level_excess[k], move_excess[k])
        if np.isnan(excess[~is_condition]).all():
            return Standing()
        apart = [j for j in np.argsort(-excess, kind="stable") if excess[j] > 1]
        if other := [names[j] for j in apart if is_condition[j]]:
            return Standing("", f"not compared, since its {', '.join(other)} is unlike theirs")
        signs = [
            f"{names[j]} {shift_text(level_gaps[k, j], in_logs[j])} against its peers"
            if level_excess[k, j] > 1
            else f"{names[j]} has moved {shift_text(move_gaps[k, j], in_logs[j])} against its peers"
            for j in apart[:MOST_SIGNS]
        ]
        if len(apart) > MOST_SIGNS:
            signs.append(f"{len(apart) - MOST_SIGNS} more")
        if shared := [names[j] for j in np.flatnonzero(is_shared[k]) if j not in apart]:
            signs.append(f"its peers have moved likewise in {', '.join(shared[:MOST_SIGNS])}")
        return Standing("apart" if apart else "alike", "; ".join(signs))

    return [standing(k) for k in range(len(assets))]


def _outlying(values: Floats, unit: Floats, tail: float) -> tuple[Floats, Floats]:
    """Each value's gap to its column's median, and that gap as a multiple of the limit; NaN for too few."""
    from scipy.special import ndtri, stdtrit

    counts = np.count_nonzero(~np.isnan(values), axis=0)
    enough = counts >= FEWEST_ASSETS
    gaps = np.full(values.shape, np.nan)
    limits = np.full(len(counts), np.nan)
    if enough.any():
        gaps[:, enough] = values[:, enough] - np.nanmedian(values[:, enough], axis=0)
        spread = np.nanmedian(np.abs(gaps[:, enough]), axis=0) / 0.6745
        student = -stdtrit(0.5 + MAD_EFFICIENCY * counts[enough], tail)
        limits[enough] = np.maximum(student * spread, -ndtri(tail) * LEAST_SPREAD * unit[enough]).clip(1e-300)
    return gaps, np.abs(gaps) / limits


def _is_shared(moves: Floats) -> Bools:
    """Whether three quarters of the assets have made half of each move, which points to one cause."""
    enough = np.count_nonzero(~np.isnan(moves), axis=0) >= FEWEST_ASSETS
    is_shared = np.zeros(moves.shape, bool)
    if enough.any():
        own = moves[:, enough]
        low, high = np.nanquantile(own, [0.25, 0.75], axis=0)
        is_shared[:, enough] = np.where(own > 0, low > own / 2, high < own / 2)
    return is_shared
