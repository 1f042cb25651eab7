"""The readings that a running machine gave, judged by its own first ones."""

from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.lives import Life
from wearcast.models.preparation.dropouts import COLLAPSE, COMMON_CODES, Dropouts, Fault
from wearcast.models.watch.headings import heading
from wearcast.models.watch.normal import LEARNING

STUCK_AFTER = 8.0  # equal readings in a row, from a sensor that used not to repeat itself
AT_REST = 0.05  # of the top speed
_CODES = np.array(COMMON_CODES)


def credible(
    names: Sequence[str], values: Floats, is_set: Floats, speed: Floats | None
) -> tuple[Floats, Ints]:
    """The columns of `values` with NaN where they are set aside, and the `Fault` of each value."""
    values = np.where(np.isfinite(values), values, np.nan)
    plain = np.where(np.isin(np.abs(values), _CODES), np.nan, values)
    stands = np.zeros(len(values), bool) if speed is None else _stands(speed)
    low, high, repeats = _early_range(plain[~stands & _has_started(plain, speed)])
    # Where the speed tells when it stands, a quiet machine that turns is not at rest.
    may_vanish = np.array([speed is not None or heading(name).may_vanish for name in names])
    low, high = np.where(may_vanish, np.minimum(low, 0), low), np.where(may_vanish, np.maximum(high, 0), high)
    # Dropouts takes the wear first, and here wear is one more sensor.
    low, high, stuck_after, is_set = (
        np.append(0.0, row) for row in (low, high, np.where(repeats, np.inf, STUCK_AFTER), is_set + repeats)
    )
    running = np.where(stands[:, None], np.nan, values)
    life = Life(
        "", np.zeros(len(values)), np.full(len(values), np.nan), dict(zip(names, running.T, strict=True))
    )
    faults = Dropouts(tuple(names), low, high, stuck_after, _CODES, is_set).apply(life, None)[2][:, 1:]
    faults[(faults == Fault.OUTLIER) & (values > 0)] = (
        0  # it may begin a change, and a median ignores it if not
    )
    faults[stands] = Fault.AT_REST
    return np.where(faults > 0, np.nan, values), faults


def _stands(speed: Floats) -> Bools:
    known = np.abs(speed[np.isfinite(speed) & ~np.isin(np.abs(speed), _CODES)])
    return np.abs(speed) < AT_REST * (np.sort(known)[int(0.98 * (len(known) - 1))] if len(known) else 0)


def _has_started(values: Floats, speed: Floats | None) -> Bools:
    """A record may begin at rest, which shows once a sensor has twice dropped back to its first level."""
    started = np.ones(len(values), bool)
    if speed is not None or len(values) < LEARNING:
        return started
    first, size = np.fmax.reduce(np.abs(values[:3])), np.abs(values)
    up, down = (size > COLLAPSE * first) & (np.fmin.reduce(values) >= 0), size <= 2 * first
    stops = (up[:-3] & up[1:-2] & down[2:-1] & down[3:]).sum(axis=0) * ((up | down).mean(axis=0) > 0.9)
    return up[:, stops.argmax()] if stops.max() >= 2 else started


def _early_range(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Of each sensor's first readings, without spikes and stops; and whether it repeats itself."""
    known = ~np.isnan(values)
    first = np.argsort(~known, axis=0, kind="stable")[:LEARNING]
    early = np.take_along_axis(values, first, axis=0)
    if not len(early):
        return np.full(values.shape[1], np.nan), np.full(values.shape[1], np.nan), np.zeros(values.shape[1])
    sizes = -np.sort(-np.abs(early), axis=0)
    top = np.fmin.reduce(sizes[:3])
    is_one_sided = np.fmin.reduce(early) * np.fmax.reduce(early) >= 0
    is_odd = (np.abs(early) > COLLAPSE * top) | (is_one_sided & (np.abs(early) < top / COLLAPSE))
    early = np.where(is_odd, np.nan, early)
    return np.fmin.reduce(early), np.fmax.reduce(early), 1.0 * (np.diff(early, axis=0) == 0).any(axis=0)
