"""One sensor against its own normal.

    reading = level + run-in × log(age) + effects × operating conditions + noise

The normal is fitted to early readings, less their first quarter. While the sensor stays normal, it is fitted
again on the first half of all that has been read. So it comes to hold the seasons and the odd shifts of a
sound machine, but not a change that is still going on.

Run-in is a drift from the start that slows down. Anything between the normal's level and the logarithm's
continuation counts as normal, which steady wear soon leaves behind.
"""

from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import inlined, kernel

LEARNING = 16  # readings in the first normal, and in that of new operating conditions
LATEST = 5  # readings whose median is judged, so that two outliers in a row change nothing
FIRST_VERDICT = LEARNING + LATEST
MEDIAN_VARIANCE = 0.287  # of five independent readings, as a share of that of one
GROWTH = 1.4  # of the normal from one fit to the next
RUN_IN = 4.0  # times the normal's age: run-in may go on by as much again as it did within the normal
MOST_FITTED = 200  # readings, evenly picked
FEWEST_FREEDOM = 6.0  # that a normal is worth, however smooth it is
LEAST_SEEN = 0.25  # share of a sensor's wandering that a normal is taken to show
OUTLIER_SDS = 4.0
UNSEEN = 4.0  # leverage beyond which the normal says next to nothing of these conditions
NORMAL, CHANGED, ALARM, UNJUDGED = range(4)
_ONE, _AGE, _CONDITIONS = range(3)  # terms of the regression


class Limits(NamedTuple):
    score: float  # a change is as rare in normal noise as this many standard deviations
    alarm_sds: float
    alarm_size: float  # a change this large is an alarm, however wide the normal
    least_step: float  # a smaller change is no alarm until it has doubled
    may_fall: bool  # a fall raises no alarm, and in time becomes the normal
    resolution: float  # the least sd to believe


class Finding(NamedTuple):
    state: int
    onset: int  # the reading at which the departure began that brought this state
    sds: float  # of the shift
    shift: float


class Normal(NamedTuple):
    end: int  # it was fitted to readings before this one
    centre: Floats  # of the terms
    effects: Floats
    inverse: Floats  # gives a row of terms its leverage
    sd: float  # of a median of the latest readings
    freedom: float
    widest_sd: float  # with the run-in, and at its upper 95% bound


@kernel
def judge(values: Floats, log_ages: Floats, conditions: Floats, limits: Limits) -> Finding:
    """The sensor's state at its last reading. There are at least FIRST_VERDICT, each with its conditions.

    A change or an alarm lasts until the sensor is half-way back within the limit of a change.
    """
    misses, leverages, sound = np.zeros(len(values)), np.zeros(len(values)), values.copy()
    done = min(LEARNING, len(values))  # a bare constant would have the kernels compiled twice
    normal = _fit(values, log_ages, conditions, done, limits.resolution)
    limit = student_quantile(limits.score, normal.freedom)
    state, onset, unseen, sds, shift, step, is_benign = NORMAL, 0, 0, 0.0, 0.0, 0.0, True
    for k in range(FIRST_VERDICT - 1, len(values)):
        has_new_conditions = unseen >= LEARNING and state != ALARM
        if has_new_conditions or (is_benign and unseen == 0 and k // 2 >= GROWTH * normal.end):
            done = k + 1 - LATEST
            end = done if has_new_conditions else k // 2
            if not is_benign and k - unseen >= onset + LEARNING:
                _take_out_change(values, misses, onset, k - unseen - LATEST // 2, done, sound)
            normal = _fit(sound, log_ages, conditions, end, limits.resolution)
            limit, unseen = student_quantile(limits.score, normal.freedom), 0
        if k >= done:
            ahead = min(k + LEARNING, len(values))
            _compare(values, log_ages, conditions, normal, done, ahead, misses, leverages)
            done = ahead
        latest, leverage = median(misses, k), median(leverages, k)
        unseen = unseen + 1 if leverage > UNSEEN else 0
        if unseen:
            continue
        size = abs(latest) / np.sqrt(1 + leverage)
        sds, is_harmless = size / normal.sd, limits.may_fall and latest < 0
        if latest * shift < 0 or sds < limit / 2:
            state = NORMAL
        if sds > limit:
            if state == NORMAL:
                state, onset = CHANGED, _onset(misses, k, latest)
                step = abs(median(misses, min(onset + LATEST - 1, k)))
            is_far = size > limits.alarm_sds * normal.widest_sd or abs(latest) > limits.alarm_size
            if (
                state == CHANGED
                and is_far
                and not is_harmless
                and abs(latest) > min(2 * step, limits.least_step)
            ):
                state, onset = ALARM, _onset(misses, k, latest)
        shift = latest
        is_benign = (
            state == NORMAL or is_harmless or (state == CHANGED and _is_run_in(misses, k, onset, normal))
        )
    return Finding(UNJUDGED if unseen and state == NORMAL else state, onset, sds, shift)


@kernel
def student_quantile(score: float, freedom: float) -> float:
    """Student's t with the same tail as the normal `score`, by Wallace's approximation."""
    return np.sqrt(freedom * np.expm1((score * (8 * freedom + 1) / (8 * freedom - 1)) ** 2 / freedom))


@kernel
def _take_out_change(values: Floats, misses: Floats, onset: int, last: int, end: int, sound: Floats) -> None:
    """So that new conditions are not blamed for it. It is taken to have stayed as it was at `last`."""
    shift = median(misses, last)
    for k in range(onset, end):
        if k > last:
            misses[k] = shift
        sound[k] = values[k] - median(misses, k)


@kernel
def _is_run_in(misses: Floats, last: int, onset: int, normal: Normal) -> bool:
    """Whether the change carries on a drift that was there all along, came gradually, and has slowed."""
    middle, now = (onset + last) // 2, median(misses, last)
    drift = normal.effects[_AGE] * np.log(RUN_IN) * np.sign(now)
    if drift < normal.sd or middle < onset + LATEST:
        return False
    return median(misses, onset + LATEST - 1) / now < 2 / 3 < median(misses, middle) / now


@kernel
def _compare(
    values: Floats,
    log_ages: Floats,
    conditions: Floats,
    normal: Normal,
    first: int,
    end: int,
    misses: Floats,
    leverages: Floats,
) -> None:
    """How far each of these readings lies outside the normal, and the leverage of its conditions."""
    centre, effects, inverse = normal.centre, normal.effects, normal.inverse
    oldest = np.log(RUN_IN * normal.end)
    for k in range(first, end):
        miss, leverage = values[k] - effects[_ONE], inverse[_ONE, _ONE]
        for j in range(_CONDITIONS, len(centre)):
            term = conditions[k, j - _CONDITIONS] - centre[j]
            miss, leverage = miss - effects[j] * term, leverage + 2 * term * inverse[_ONE, j]
            for m in range(_CONDITIONS, len(centre)):
                leverage += term * inverse[j, m] * (conditions[k, m - _CONDITIONS] - centre[m])
        run_in = effects[_AGE] * (min(log_ages[k], oldest) - centre[_AGE])
        misses[k], leverages[k] = miss - min(max(miss, min(run_in, 0.0)), max(run_in, 0.0)), leverage


@kernel
def _fit(values: Floats, log_ages: Floats, conditions: Floats, end: int, resolution: float) -> Normal:
    first, width = end // 4, _CONDITIONS + conditions.shape[1]
    step = (end - first - 1) // MOST_FITTED + 1
    count = (end - first) // step
    terms, centre = np.zeros((width + 1, count)), np.zeros(width)  # the readings come last
    for i in range(count):
        k = first + i * step
        terms[_ONE, i], terms[_AGE, i], terms[width, i] = 1.0, log_ages[k], values[k]
    for j in range(_CONDITIONS, width):
        for i in range(count):
            terms[j, i] = conditions[first + i * step, j - _CONDITIONS]
    for j in range(_AGE, width):
        mean = centre[j] = _dot(terms[j], terms[_ONE]) / count
        for i in range(count):
            terms[j, i] -= mean
    effects, inverse, misses = _regress(terms)

    squares, products = _dot(misses, misses), _dot(misses[1:], misses[:-1])
    # A short series about its own trend understates both how alike its readings are and how far they wander.
    alike = min(max((products / max(squares, 1e-300) * count + 2) / (count - 4), 0.0), 0.95)
    seen = max(count - width - 4 * alike / (1 - alike), LEAST_SEEN * count)
    share = alike + (1 - alike) * MEDIAN_VARIANCE  # of a reading's variance that a median keeps
    sd = max(np.sqrt(squares / seen * share), resolution)
    freedom = max((count - width) * (1 - alike**2) / (1 + alike**2), FEWEST_FREEDOM)
    bound = (1 - 2 / (9 * freedom) - 1.645 * np.sqrt(2 / (9 * freedom))) ** -1.5  # Wilson and Hilferty
    run_in_sd = effects[_AGE] * np.log(4) / np.sqrt(12)
    for j in range(width):
        for m in range(width):
            inverse[j, m] *= (1 + alike) / share
    return Normal(end, centre, effects, inverse, sd, freedom, np.hypot(bound * sd, run_in_sd))


@kernel
def _regress(terms: Floats) -> tuple[Floats, Floats, Floats]:
    """Least squares, and again without any outliers: effects, inverse moments, and clipped residuals."""
    width, count = len(terms) - 1, terms.shape[1]
    effects, sums, inverse = np.zeros(width), np.zeros(width), np.zeros((width, width))
    misses, bound = np.zeros(count), np.inf
    for _ in range(2):
        for j in range(width):
            for m in range(j, width + 1):
                total = 0.0
                for i in range(count):
                    total += terms[j, i] * terms[m, i] if abs(misses[i]) <= bound else 0.0
                if m == width:
                    sums[j] = total
                else:
                    inverse[j, m] = inverse[m, j] = total
        for j in range(_CONDITIONS, width):
            inverse[j, j] += _ridge(terms[j])
        _invert(inverse)
        for i in range(count):
            misses[i] = terms[width, i]
        for j in range(width):
            effect = effects[j] = _dot(inverse[j], sums)
            for i in range(count):
                misses[i] -= effect * terms[j, i]
        bound, outliers = OUTLIER_SDS * _robust_sd(misses), 0
        for i in range(count):
            outliers += abs(misses[i]) > bound
        if not outliers:
            break
    for i in range(count):
        misses[i] = min(max(misses[i], -bound), bound)
    return effects, inverse, misses


@kernel
def _ridge(term: Floats) -> float:
    """How firmly a condition's effect is held to zero. It comes in units within which it counts as steady.

    One that jumps shows its effect at once. One that only drifts, as a season does, could take the blame
    for wear, and must earn its effect.
    """
    low, high, jump = np.inf, -np.inf, 0.0
    for i in range(len(term)):
        low, high = min(low, term[i]), max(high, term[i])
        jump = max(jump, abs(term[i] - term[max(i - LATEST, 0)]))
    return 1.0 if 2 * jump >= high - low else float(len(term))


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@kernel
def _invert(matrix: Floats) -> None:
    """In place, by Gauss-Jordan. A positive definite matrix needs no pivoting."""
    for p in range(len(matrix)):
        pivot, matrix[p, p] = matrix[p, p], 1.0
        for j in range(len(matrix)):
            matrix[p, j] /= pivot
        for i in range(len(matrix)):
            if i != p:
                factor, matrix[i, p] = matrix[i, p], 0.0
                for j in range(len(matrix)):
                    matrix[i, j] -= factor * matrix[p, j]


@kernel
def _robust_sd(misses: Floats) -> float:
    """From the size that a fifth of them exceed."""
    largest = np.zeros(len(misses) // 5 + 2)
    for miss in misses:
        at = len(largest) - 1
        while at > 0 and largest[at - 1] < abs(miss):
            largest[at], at = largest[at - 1], at - 1
        largest[at] = abs(miss)
    return largest[-2] / 1.2816


@inlined
def median(values: Floats, last: int) -> float:
    """Of the five up to `last`."""
    a, b, c, d, e = values[last - 4], values[last - 3], values[last - 2], values[last - 1], values[last]
    low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return max(min(low, high), min(max(low, high), e))


@kernel
def _onset(misses: Floats, last: int, shift: float) -> int:
    """The reading from which on the misses have kept above a third of `shift`, by their cumulative sum."""
    total, best, onset = 0.0, -np.inf, last
    for k in range(last, LEARNING - 1, -1):
        total += min(max(misses[k] / shift, -1.0), 1.0) - 1 / 3
        if total > best:
            best, onset = total, k
        elif total < best - LEARNING:
            break
    return onset
