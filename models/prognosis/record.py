"""What a prognoser remembers of an asset besides its method's state. Its size has a bound."""

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools, Floats
from wearcast.models.core.lives import Life

PATH_POINTS = 63
OUTLIER_NOTED_FOR = 3  # readings


def new_record() -> Arrays:
    return {
        "count": np.zeros(1, np.int64),
        "time": np.full(1, -np.inf),  # in the user's unit
        "path": np.empty((0, 5)),  # reading number, time, then wear at 5, 50 and 95%
        "sums": np.zeros(6),  # of 1, t, t², w, tw and w² over the wear readings
        "span": np.full(2, np.nan),  # times of the first and last wear readings
        "wear": np.full(1, np.nan),  # the last one that was believed
        "wild_count": np.zeros(1, np.int64),
        "last_wild": np.full(1, -OUTLIER_NOTED_FOR - 1, np.int64),
        "last_seen": np.full(1, -1, np.int64),  # the last reading that held anything usable
    }


def extended(
    record: Arrays, time: Floats, last_time: float, readings: Life, trace: Floats, outlier: Bools, seen: Bools
) -> Arrays:
    """The record after `readings`, which are in standard units and on the own clock, as `time` is not."""
    numbers = record["count"][0] + np.arange(len(readings))
    path = np.vstack([record["path"], np.column_stack([numbers, time, trace])])
    # Thinning by powers of two keeps the same points however the readings were split.
    stride = 2 ** max(int(np.ceil(np.log2((numbers[-1] + 1) / PATH_POINTS))), 0)
    known = np.isfinite(readings.wear)
    t, w = readings.time[known], readings.wear[known]
    return {
        "count": numbers[-1:] + 1,
        "time": np.array([last_time]),
        "age": readings.time[-1:],
        "path": path[(path[:, 0] % stride == 0) | (path[:, 0] == numbers[-1])],
        "sums": np.cumsum(np.vstack([record["sums"], trend_terms(t, w)]), axis=0)[-1],
        "span": np.array([np.fmin(record["span"][0], t[0]), t[-1]]) if len(t) else record["span"],
        "wear": np.append(record["wear"], w)[-1:],
        "wild_count": record["wild_count"] + (outlier & ~seen).sum(),
        "last_wild": np.append(record["last_wild"], numbers[outlier])[-1:],
        "last_seen": np.append(record["last_seen"], numbers[seen])[-1:],
    }


def had_outlier(record: Arrays) -> bool:
    return bool(record["count"][0] - record["last_wild"][0] <= OUTLIER_NOTED_FOR)


def trend_terms(t: Floats, w: Floats) -> Floats:
    return np.column_stack([np.ones(len(t)), t, t * t, w, t * w, w * w])


def wear_trend(sums: Floats) -> tuple[float, float]:
    """Slope of the straight line through the readings, and its standard error, from the summed terms."""
    n, t, tt, w, tw, ww = sums
    if n < 3 or tt - t * t / n <= 1e-12 * tt:
        return 0.0, np.inf
    spread = tt - t * t / n
    slope = (tw - t * w / n) / spread
    return slope, float(np.sqrt(max(ww - w * w / n - slope * slope * spread, 0.0) / (n - 2) / spread))
