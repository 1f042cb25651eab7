"""Each of an asset's sensors, put on the scale that suits it and held against its normal."""

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.kernels import kernel
from wearcast.models.watch.columns import IS_SET, IS_VIBRATION, MAY_BE_CLOCK, MAY_COUNT, MAY_FALL
from wearcast.models.watch.normal import (
    CHANGED,
    FIRST_VERDICT,
    LATEST,
    LEARNING,
    NORMAL,
    Limits,
    judge,
    median,
)

UNSEEN_STEP = 0.01  # what is assumed of the next digit of a sensor that has never moved
GRAVE = 10.0  # times its normal: vibration that has risen by 20 dB is an alarm, however it used to scatter
NO_RUN_IN = 2.5  # times its first level: such a rise of vibration is a change, even within the first normal
STATE, SINCE, SDS, SHIFT, IN_LOGS, FROM_START = range(6)  # what is found of a sensor


@kernel
def count_readings(time: Floats, values: Floats, traits: Bools, counts: Ints) -> None:
    """Of each sensor. It is -1 for an operating condition, and for a counter or a second clock."""
    for j in range(values.shape[1]):
        count, first, last, rises, is_even, keeps_time = 0, 0, 0, True, True, True
        first_rise, first_rate = 0.0, 0.0
        for k in range(len(values)):
            if np.isnan(values[k, j]):
                continue
            if count == 0:
                first = k
            elif rises:
                rise, step = values[k, j] - values[last, j], time[k] - time[last]
                if count == 1:
                    first_rise, first_rate = rise, rise / step
                rises, is_even = rise >= 0, is_even and rise == first_rise
                keeps_time = keeps_time and abs(rise - first_rate * step) <= 2e-6 * rise
            count, last = count + 1, k
        is_counter = traits[j, MAY_COUNT] or (traits[j, MAY_BE_CLOCK] and (is_even or keeps_time))
        is_left_out = traits[j, IS_SET] or (is_counter and rises and values[last, j] > values[first, j])
        counts[j] = -1 if is_left_out else count


@kernel
def judge_sensors(
    time: Floats,
    values: Floats,
    conditions: Floats,
    traits: Bools,
    counts: Ints,
    score: float,
    alarm_sds: float,
    found: Floats,
) -> None:
    """Fills in the row of `found` of each sensor that has enough readings."""
    ages, read, terms = np.zeros(len(time)), np.zeros(len(time)), np.zeros((len(time), conditions.shape[1]))
    log_ages = np.zeros(len(time))
    for k in range(len(time)):
        log_ages[k] = np.log(k + 1.0)
    for j in range(values.shape[1]):
        if counts[j] < FIRST_VERDICT:
            continue
        count, in_logs = 0, True
        for k in range(len(time)):
            if not np.isnan(values[k, j]):
                ages[count], read[count], in_logs = time[k], values[k, j], in_logs and values[k, j] > 0
                for m in range(conditions.shape[1]):
                    terms[count, m] = conditions[k, m]
                count += 1
        # A level that is never near zero scatters and changes by factors.
        for k in range(count if in_logs else 0):
            read[k] = np.log(read[k])
        own, is_level = read[:count], in_logs and traits[j, IS_VIBRATION]
        grave = np.log(GRAVE) if is_level else np.inf
        limits = Limits(score, alarm_sds, grave, traits[j, MAY_FALL], _resolution(own, in_logs))
        state, onset, sds, shift = judge(own, log_ages, terms, limits)
        if is_level and state == NORMAL and not conditions.shape[1]:
            onset, shift = _rise_from_start(own)
            if onset >= 0:
                state, sds, found[j, FROM_START] = CHANGED, 0.0, 1.0
        found[j, STATE], found[j, SINCE], found[j, SDS] = state, ages[onset], sds
        found[j, SHIFT], found[j, IN_LOGS] = shift, in_logs


@kernel
def _resolution(values: Floats, in_logs: bool) -> float:
    """The sd of rounding, so that a sensor's last digit raises no alarm when it turns."""
    least = np.inf
    for k in range(LEARNING):
        for i in range(k):
            if values[k] != values[i]:
                least = min(least, abs(values[k] - values[i]))
    for k in range(LEARNING, len(values) if least == np.inf and not in_logs else 0):
        if values[k] != values[k - 1]:
            least = min(least, abs(values[k] - values[k - 1]))
    return least / np.sqrt(12.0) if least < np.inf else UNSEEN_STEP


@kernel
def _rise_from_start(logs: Floats) -> tuple[int, float]:
    """Where it passed NO_RUN_IN times its first level, and how far. -1 unless its later half stayed above."""
    highest, first = -np.inf, -np.inf
    for k in range(LATEST):
        highest, first = max(highest, logs[k]), max(first, min(highest, logs[k]))
    limit, onset = first + np.log(NO_RUN_IN), -1
    for k in range(len(logs) - 1, -1, -1):
        if logs[k] > limit:
            onset = k
        elif k >= len(logs) // 2:
            return -1, 0.0
    return onset, median(logs, len(logs) - 1) - first
