"""Small tools for one series of values in time."""

from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Floats


def binned(time: Floats, values: Floats, most: int) -> tuple[Floats, Floats]:
    """Means over at most `most` runs of consecutive readings. `values` may have columns."""
    if len(time) <= most:
        return time, values
    edges = np.linspace(0, len(time), most + 1).round().astype(int)
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        means = np.add.reduceat(np.where(known, values, 0), edges[:-1]) / np.add.reduceat(
            1.0 * known, edges[:-1]
        )
    return np.add.reduceat(time, edges[:-1]) / np.diff(edges), means


def roughness(time: Floats, values: Floats) -> Floats:
    """Each inner reading's miss of the line through its neighbours, scaled to the sd of white noise."""
    if len(time) < 3:
        return np.empty(0)
    share = (time[1:-1] - time[:-2]) / np.maximum(time[2:] - time[:-2], 1e-300)
    miss = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    return miss / np.sqrt(1 + share**2 + (1 - share) ** 2)


def robust_sd(values: Floats) -> float:
    """The spread about zero of values that may hold outliers or many ties."""
    sizes = np.abs(values[np.isfinite(values)])
    return float(max(np.median(sizes) / 0.6745, np.quantile(sizes, 0.9) / 1.645)) if len(sizes) else 0.0


def white_noise(paths: Sequence[tuple[Floats, Floats]]) -> float:
    """Standard deviation of a reading of wear in standard units, from paths of (time, wear)."""
    return max(robust_sd(np.concatenate([roughness(*path) for path in paths])), 0.002)


def regridded(time: Floats, values: Floats, grid: Floats) -> Floats:
    """Each column of `values` interpolated over its gaps; NaN for one that is empty."""
    path = np.full((len(grid), values.shape[1]), np.nan)
    for k, known in enumerate(np.isfinite(values).T):
        if known.any():
            path[:, k] = np.interp(grid, time[known], values[known, k])
    return path


def despiked(values: Floats) -> Floats:
    """NaN in place of a lone reading that stands further from both neighbours than the whole path spans."""
    at = np.flatnonzero(np.isfinite(values))
    if len(at) < 5:
        return values
    known = values[at]
    padded = np.concatenate([known[2:3], known, known[-1:]])  # the last reading may be the failure itself
    smooth = np.sort(np.stack([padded[:-2], known, padded[2:]]), axis=0)[1]
    spikes = np.abs(known - smooth) > max(0.5 * np.ptp(smooth), 8 * robust_sd(np.diff(known)))
    if not spikes.any():
        return values
    cleaned = values.copy()
    cleaned[at[spikes]] = np.nan
    return cleaned


def correlation(a: Floats, b: Floats) -> float:
    """Pearson's r over the pairs that are known; 0 where it is undefined."""
    return float(correlations(a[:, None], b)[0])


def correlations(columns: Floats, other: Floats) -> Floats:
    """The `correlation` of each column with `other`."""
    known = np.isfinite(columns) & np.isfinite(other)[:, None]
    if not known.any():
        return np.zeros(columns.shape[1])
    counts = known.sum(axis=0)
    first = known.argmax(axis=0)[None]
    centred = []
    for values in (columns, np.broadcast_to(other[:, None], known.shape)):
        values = np.where(known, values, 0)
        values = (values - np.take_along_axis(values, first, axis=0)) * known  # exactly 0 where constant
        centred.append((values - values.sum(axis=0) / np.maximum(counts, 1)) * known)
    a, b = centred
    size = np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0))
    return (a * b).sum(axis=0) / np.where((counts >= 3) & (size > 0), size, np.inf)


def carried_forward(values: Floats, before: Floats | Sequence[float]) -> Floats:
    """Each NaN replaced by the last value above it."""
    values = np.vstack([before, values])
    known_at = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
    return np.take_along_axis(values, np.maximum.accumulate(known_at), axis=0)[1:]
