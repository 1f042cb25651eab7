"""How far one sensor has departed from its own normal, in standard deviations.

    departure = |median of the last five readings − level of the normal| / sd
    sd² = scatter² + wander² + repeatability² + (doubt about new operating conditions)²

Any early stretch of the record can be the normal, and the one that shows the largest departure counts. It
reaches at least to the last time that the sensor was at its level, so all that came and went is in its
scatter. That is how a sensor which wanders by itself earns wide limits. It may wander further than the normal
shows, so a random walk is fitted to the whole record. Some wander is also assumed of any sensor whose
normal is short beside the record.

The same test is made on the means of 3, 9, 27... readings, which show a small shift that lasts.
"""

from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import inlined, kernel

LEARNING = 16  # readings in the shortest normal
LATEST = 5  # readings whose median is judged, so that two outliers in a row change nothing
FIRST_VERDICT = LEARNING + LATEST
MEDIAN_VARIANCE = 0.287  # of five independent readings, as a share of that of one
MEAN_STEP = 1.128  # between independent normal readings, in sds
LEAST_NOISE_SHARE = 1 / 6  # that averaging leaves, or the smallest shift would show in a dense record
GROWTH = 1.4  # of the normal's length, from one that is tried to the next
BLOCK = 3  # values in each mean of the next coarser series
FEWEST_BLOCKS = 30
MOST_SORTED = 200
GOLDEN_RATIO = (1 + 5**0.5) / 2
OUTLIER_SDS = 4.0
FEWEST_FREEDOM = 4.0  # degrees of freedom that a normal is worth, however smooth it is
UNSEEN_WANDER = 0.015  # share of the level, for each halving of the normal below half of the record
MOST_DRIFT = 0.03  # share of the level: the most sd that a drift earns until it has come back
STEADY_GROWTH = 1.5  # growth is steady unless it was this many times faster within the normal than since
WANDERS = 2.0  # times as far over an eighth of the record as from one value to the next
EFFECT_DOUBT = 0.25  # share by which the sensor may move for each unit of novelty
NEW_CONDITIONS = 0.05  # novelty from which on operating conditions count as new


class Sensor(NamedTuple):
    """What is known of a sensor apart from its normal, on the scale of its values."""

    unit: float  # turns a share of its level into a shift; 1 for logarithms
    rounding_sd: float  # of its last digit
    repeatability: float  # the least sd, however steady it has been
    fall_weight: float  # by which a departure downwards is multiplied


class Departure(NamedTuple):
    sds: float
    shift: float
    level: float  # of the normal


@kernel
def departure(values: Floats, novelty: Floats, sensor: Sensor) -> Departure:
    """The largest departure at the last reading, at any scale of time.

    `novelty[k]` is how far the present operating conditions lie outside those of the readings up to k.
    """
    half = len(values) // 2
    changes = 0
    noise = 0.0
    for k in range(1, half + 1):
        changes += values[k] != values[k - 1]
        noise += abs(values[k] - values[k - 1]) / half / MEAN_STEP
    largest = _against_normals(values, novelty, sensor, sensor.rounding_sd)
    changes_per_value = changes / half
    while len(values) >= BLOCK * FEWEST_BLOCKS:
        values = _block_means(values)
        novelty = _block_means(novelty)
        changes_per_value *= BLOCK
        # Rounding averages out only where the last digit keeps turning.
        rounding_sd = sensor.rounding_sd / np.sqrt(max(changes_per_value, 1.0))
        found = _against_normals(values, novelty, sensor, max(rounding_sd, LEAST_NOISE_SHARE * noise))
        if found.sds > largest.sds:
            largest = found
    return largest


@kernel
def _against_normals(values: Floats, novelty: Floats, sensor: Sensor, least_sd: float) -> Departure:
    count = len(values)
    now = median_of_five(values, count - 1)
    new_from = first_alike(novelty)
    walk = _random_walk_variance(values)
    largest = Departure(0.0, 0.0, now)
    length = min(LEARNING, count)  # a bare constant would have the kernels compiled twice
    tried = 0
    while length <= count - LATEST:
        end = _last_return(values, length, now)
        length = int(length * GROWTH)
        if end == tried:
            continue
        tried = end
        normal = values[end // 4 : end]  # the first quarter may be run-in
        level, scatter = _fit(normal, least_sd)
        shift = now - level
        slope, detrended = _detrended(normal)
        distance = count - end + len(normal) / 2
        drift = slope * distance  # had it gone on as within the normal
        if drift * shift > 0 and abs(drift) < STEADY_GROWTH * abs(shift):
            # A drift that has kept its pace is no run-in, and only so much of it may pass for wander.
            scatter = min(scatter, np.hypot(_fit(detrended, least_sd)[1], MOST_DRIFT * sensor.unit))
        shown = min(np.sqrt(walk * distance), MOST_DRIFT * sensor.unit)
        wander = max(UNSEEN_WANDER * sensor.unit * np.log2(count / end / 2), shown)
        sd = np.sqrt(scatter**2 + wander**2 + sensor.repeatability**2)
        sds = abs(shift) / np.hypot(sd, EFFECT_DOUBT * sensor.unit * novelty[end // 2])
        if new_from >= end + LATEST:
            # New conditions cannot take the blame for what had moved before they came.
            earlier = min((median_of_five(values, new_from - 1) - level) * np.sign(shift), abs(shift))
            if earlier / sd > sds:
                sds = earlier / sd
                shift = earlier * np.sign(shift)
        sds *= sensor.fall_weight if shift < 0 else 1.0
        if sds > largest.sds:
            largest = Departure(sds, shift, level)
    return largest


@kernel
def _random_walk_variance(values: Floats) -> float:
    """For each value. It is zero unless the sensor wanders."""
    lag = max(len(values) // 8, 1)
    return max(_spread_of_moves(values, lag) ** 2 - (WANDERS * _spread_of_moves(values, 1)) ** 2, 0.0) / lag


@kernel
def _spread_of_moves(values: Floats, lag: int) -> float:
    """A robust sd, to which neither one step nor a steady drift adds."""
    moves = np.empty(len(values) - lag)
    for k in range(len(moves)):
        moves[k] = values[k + lag] - values[k]
    centre = median(moves)
    for k in range(len(moves)):
        moves[k] = abs(moves[k] - centre)
    return median(moves) / 0.6745


@kernel
def first_alike(novelty: Floats) -> int:
    """The reading at which the present operating conditions were first met."""
    first = 0
    while first < len(novelty) and novelty[first] > NEW_CONDITIONS:
        first += 1
    return first


@kernel
def _last_return(values: Floats, end: int, now: float) -> int:
    """The end of the normal, moved on to where the sensor last crossed that normal's level."""
    level = median(values[end // 4 : end])
    for last in range(len(values) - LATEST, end, -1):
        if (median_of_five(values, last + 1) - level) * (now - level) <= 0:
            return last
    return end


@kernel
def _fit(values: Floats, least_sd: float) -> tuple[float, float]:
    """The level, and the sd of a later median of five about it, at its upper 95% bound."""
    count = len(values)
    centre = median(values)
    misses = np.empty(count)
    mean_step = 0.0
    for k in range(count):
        misses[k] = abs(values[k] - centre)
        mean_step += abs(values[k] - values[max(k - 1, 0)]) / (count - 1)
    # Two robust estimates of a normal sd. The second holds where most readings are equal.
    reach = OUTLIER_SDS * max(quantile(misses, 0.8) / 1.282, mean_step / MEAN_STEP)
    total = squares = step_squares = previous = 0.0
    for k in range(count):
        miss = min(max(values[k] - centre, -reach), reach)
        total += miss
        squares += miss**2
        step_squares += (miss - previous) ** 2 if k else 0.0
        previous = miss
    variance = max((squares - total**2 / count) / (count - 1), 1e-300)
    correlation = min(max(1 - step_squares / (count - 1) / (2 * variance), 0.0), 0.99)  # at a lag of one
    correlation *= correlation > 2 / np.sqrt(count)  # less is chance
    freedom = max((count - 1) * (1 - correlation) / (1 + correlation), FEWEST_FREEDOM)
    share = correlation + (1 - correlation) * MEDIAN_VARIANCE + 1 / freedom
    bound = (1 - 2 / (9 * freedom) - 1.645 * np.sqrt(2 / (9 * freedom))) ** -1.5  # Wilson and Hilferty
    return centre + total / count, max(np.sqrt(variance * share) * bound, least_sd)


@kernel
def _detrended(values: Floats) -> tuple[float, Floats]:
    """The slope by least squares, and the values without it."""
    middle = (len(values) - 1) / 2
    slope = 0.0
    for k in range(len(values)):
        slope += (k - middle) * values[k] * 12 / len(values) / (len(values) ** 2 - 1.0)
    rest = np.empty(len(values))
    for k in range(len(values)):
        rest[k] = values[k] - slope * (k - middle)
    return slope, rest


@kernel
def _block_means(values: Floats) -> Floats:
    """The last block ends at the last value."""
    means = np.zeros(len(values) // BLOCK)
    skipped = len(values) % BLOCK
    for k in range(skipped, len(values)):
        means[(k - skipped) // BLOCK] += values[k] / BLOCK
    return means


@kernel
def onset(values: Floats, found: Departure) -> int:
    """The reading from which on the sensor has kept beyond a third of its shift, by a cumulative sum."""
    total = 0.0
    highest = -np.inf
    first = len(values) - 1
    for k in range(len(values) - 1, -1, -1):
        total += min(max((values[k] - found.level) / found.shift, -1.0), 1.0) - 1 / 3
        if total > highest:
            highest = total
            first = k
        elif total < highest - LEARNING:
            break
    return first


@kernel
def quantile(values: Floats, share: float) -> float:
    """Of a sample of many values, which is picked by the golden ratio so that it keeps step with no cycle."""
    ordered = np.empty(min(len(values), MOST_SORTED))
    for k in range(len(ordered)):
        ordered[k] = values[k if len(values) <= MOST_SORTED else int(k * GOLDEN_RATIO % 1 * len(values))]
    ordered.sort()
    place = share * (len(ordered) - 1)
    below = int(place)
    above = min(below + 1, len(ordered) - 1)
    return ordered[below] + (place - below) * (ordered[above] - ordered[below])


@kernel
def median(values: Floats) -> float:
    return quantile(values, 0.5)


@inlined
def median_of_five(values: Floats, last: int) -> float:
    """Of the five up to `last`."""
    a = values[last - 4]
    b = values[last - 3]
    c = values[last - 2]
    d = values[last - 1]
    e = values[last]
    low = max(min(a, b), min(c, d))
    high = min(max(a, b), max(c, d))
    return max(min(low, high), min(max(low, high), e))
