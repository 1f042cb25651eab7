"""What a prognoser remembers of an asset besides its method's state. Its size has a bound."""

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools, Floats, Ints
from wearcast.models.core.kernels import kernel, shared
from wearcast.models.core.lives import Life

PATH_POINTS = 63
OUTLIER_NOTED_FOR = 3  # readings
_FACTS = ("sums", "span", "wear", "wild_count", "last_wild", "last_seen")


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
    count = record["count"].item()
    facts = {name: record[name].copy() for name in _FACTS}
    path = _path_after(np.array(record["path"]), count, np.array(time), np.array(trace, order="C"))
    _note(count, np.array(readings.time), np.array(readings.wear), outlier, seen, *facts.values())
    return facts | {
        "count": np.array([count + len(time)]),
        "time": np.array([last_time]),
        "age": readings.time[-1:],
        "path": path,
    }


@kernel
def _path_after(before: Floats, count: int, time: Floats, trace: Floats) -> Floats:
    """Thinning by powers of two keeps the same points however the readings were split."""
    last = count + time.size - 1
    stride = 1
    rows = 0
    while last // PATH_POINTS >= stride:
        stride *= 2
    path = np.empty((PATH_POINTS + 2, 5))
    for k in range(len(before)):
        if int(before[k, 0]) % stride == 0:
            for j in range(5):
                path[rows, j] = before[k, j]
            rows += 1
    for k in range(time.size):
        if (count + k) % stride == 0 or k == time.size - 1:
            path[rows, 0], path[rows, 1] = count + k, time[k]
            path[rows, 2], path[rows, 3], path[rows, 4] = trace[k, 0], trace[k, 1], trace[k, 2]
            rows += 1
    return path[:rows]


@kernel
def _note(
    count: int,
    time: Floats,
    wear: Floats,
    outlier: Bools,
    seen: Bools,
    sums: Floats,
    span: Floats,
    last_wear: Floats,
    outliers: Ints,
    last_outlier: Ints,
    last_seen: Ints,
) -> None:
    for k in range(time.size):
        t = time[k]
        w = wear[k]
        if np.isfinite(w):
            for j, term in enumerate(trend_terms(t, w)):
                sums[j] += term
            span[0] = t if np.isnan(span[0]) else span[0]
            span[1] = t
            last_wear[0] = w
        outliers[0] += outlier[k] and not seen[k]
        last_outlier[0] = count + k if outlier[k] else last_outlier[0]
        last_seen[0] = count + k if seen[k] else last_seen[0]


def had_outlier(record: Arrays) -> bool:
    return bool(record["count"][0] - record["last_wild"][0] <= OUTLIER_NOTED_FOR)


@shared
def trend_terms(t: Floats | float, w: Floats | float) -> tuple[Floats | float, ...]:
    return 0 * t + 1, t, t * t, w, t * w, w * w


def wear_trend(sums: Floats) -> tuple[float, float]:
    """Slope of the straight line through the readings, and its standard error, from the summed terms."""
    n, t, tt, w, tw, ww = sums.tolist()
    if n < 3 or tt - t * t / n <= 1e-12 * tt:
        return 0.0, np.inf
    spread = tt - t * t / n
    slope = (tw - t * w / n) / spread
    return slope, float(np.sqrt(max(ww - w * w / n - slope * slope * spread, 0.0) / (n - 2) / spread))
