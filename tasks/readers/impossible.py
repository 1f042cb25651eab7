"""Times that cannot be true: placeholder dates, stray dates, and a counter that outruns the clock."""

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.tasks.settings.reading import DAY, HOUR, SECONDS_IN

YEAR = 365.25 * DAY
END_OF_1900 = -2_177_452_800
START_OF_2090 = 3_786_912_000
FEW = 2  # rows that may be a slip, where more would be a fact
STRAY_SPANS = 5  # a gap of so many times the span of all other readings
SPARE = 1.05  # a counter's clock may run a little fast
RARE = 0.1  # share of steps. Where more outrun the clock, the counter has another unit than its heading says


def placeholder_dates(seconds: Floats) -> Bools:
    """What programs write for "unknown" or "never": 1900, 1970 or from 2090, far from all other dates."""
    suspect = (seconds < END_OF_1900) | ((seconds > -DAY) & (seconds < YEAR)) | (seconds >= START_OF_2090)
    if not suspect.any():
        return suspect
    ordinary = np.sort(seconds[~suspect & ~np.isnan(seconds)])
    if not len(ordinary):
        return np.zeros(len(seconds), bool)
    nearby = np.searchsorted(ordinary, seconds + 10 * YEAR) - np.searchsorted(ordinary, seconds - 10 * YEAR)
    return suspect & (nearby == 0)


def stray_dates(seconds: Floats) -> Bools:
    """Of one machine's rising dates, those that lie implausibly far from the bulk of them."""
    stray = np.zeros(len(seconds), bool)
    if len(seconds) < 2 or seconds[-1] - seconds[0] <= YEAR:
        return stray
    stray = placeholder_dates(seconds)
    rows = np.flatnonzero(~stray)
    clusters = np.split(rows, np.flatnonzero(np.diff(seconds[rows]) > YEAR) + 1)
    # From the outside inward, so that two strays on one side do not vouch for each other.
    while len(clusters) > 1:
        outer = next((k for k in (0, -1) if _is_stray(seconds, clusters, k)), None)
        if outer is None:
            break
        stray[clusters.pop(outer)] = True
    return stray


def _is_stray(seconds: Floats, clusters: list[np.ndarray], outer: int) -> bool:
    own = clusters[outer]
    bulk = max(clusters, key=len)
    if len(bulk) < 3 * len(own):
        return False
    neighbour = clusters[1 if outer == 0 else -2]
    gap = max(seconds[neighbour[0]] - seconds[own[-1]], seconds[own[0]] - seconds[neighbour[-1]])
    is_far = gap > min(STRAY_SPANS * np.ptp(seconds[bulk]), 20 * YEAR)
    return bool(is_far and (len(own) <= FEW or gap > 10 * YEAR))


def credible_counter(seconds: Floats, counter: Floats, unit: str) -> tuple[Floats, list[int]]:
    """A counter of time, read at rising dates, without what outruns the clock, and where it did so.

    A few wrong readings become NaN. A jump that lasts, as when the meter was changed, is taken out.
    """
    if unit not in SECONDS_IN or len(counter) < 2:
        return counter, []
    per_second = 1 / SECONDS_IN[unit]
    # Dates may lack their time of day or be an hour off, and the counter is rounded.
    slack = 1 + per_second * (HOUR if (np.diff(seconds) % DAY).any() else DAY)

    def most(first: int | slice, second: int | slice) -> Floats:
        return SPARE * per_second * (seconds[second] - seconds[first]) + slack

    jumps = (np.flatnonzero(np.diff(counter) > most(slice(-1), slice(1, None))) + 1).tolist()
    if not jumps or len(jumps) > max(1, RARE * len(counter)):
        return counter, []

    def follows(first: int, second: int) -> bool:
        return bool(0 <= counter[second] - counter[first] <= most(first, second))

    usual_rate = np.median(np.diff(counter) / np.maximum(np.diff(seconds), 1))
    corrected = counter.copy()
    faults = []
    for jump in jumps:
        before = next((k for k in range(jump - 2, max(jump - 2 - FEW, -1), -1) if follows(k, jump)), None)
        later = range(jump + 1, min(jump + 1 + FEW, len(counter)))
        after = next((k for k in later if counter[k] - counter[jump - 1] <= most(jump - 1, k)), None)
        if before is not None and counter[before + 1] < counter[before]:  # it came back from a dropout
            wrong = slice(before + 1, jump)
        elif after is not None or len(counter) - jump <= FEW:
            wrong = slice(jump, after)
        elif jump <= FEW:
            wrong = slice(0, jump)
        else:
            restarts = np.flatnonzero(counter[jump:] < counter[jump - 1])
            end = jump + restarts[0] if len(restarts) else None
            expected = usual_rate * (seconds[jump] - seconds[jump - 1])
            corrected[jump:end] -= counter[jump] - counter[jump - 1] - expected
            wrong = slice(jump, jump)
        corrected[wrong] = np.nan
        faults.append(wrong.start)
    return corrected, faults
