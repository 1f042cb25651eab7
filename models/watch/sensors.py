"""Each of an asset's sensors, put on the scale that suits it and held against its normal."""

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.kernels import kernel, log
from wearcast.models.watch.columns import IS_LEVEL, IS_SET, MAY_BE_CLOCK, MAY_COUNT, MAY_FALL
from wearcast.models.watch.normal import (
    ALARM,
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
RESTART = 2**0.5  # times its normal: a restart or a remounted sensor can step vibration by up to 3 dB
NO_RUN_IN = 2.5  # times its first level: such a rise of vibration is a change, even within the first normal
ALIKE = 5.0  # times what counts as steady: operating conditions this close cannot explain such a rise
STATE, SINCE, SDS, SHIFT, IN_LOGS, RISE = range(6)  # what is found of a sensor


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
    explains: Bools,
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
        log_ages[k] = log(k + 1.0)
    for j in range(values.shape[1]):
        if counts[j] < FIRST_VERDICT:
            continue
        count, in_logs = 0, True
        for k in range(len(time)):
            if not np.isnan(values[k, j]):
                ages[count], read[count], in_logs = time[k], values[k, j], in_logs and values[k, j] > 0
                for m in range(conditions.shape[1]):
                    terms[count, m] = conditions[k, m] if explains[j, m] else 0.0
                count += 1
        # A level that is never near zero scatters and changes by factors.
        for k in range(count if in_logs else 0):
            read[k] = log(read[k])
        own, is_level = read[:count], in_logs and traits[j, IS_LEVEL]
        grave, step = (np.log(GRAVE), np.log(RESTART)) if is_level else (np.inf, 0.0)
        limits = Limits(score, alarm_sds, grave, step, traits[j, MAY_FALL], _resolution(own, in_logs))
        state, onset, sds, shift = judge(own, log_ages, terms, limits)
        since, rise = ages[onset], 0.0
        if in_logs and (is_level or state in (CHANGED, ALARM)):
            count = _keep_alike(own, ages, terms)
            reached, onset, rise = _rise_from_start(read[:count])
            if is_level and reached != NORMAL and state not in (reached, ALARM):
                shift = shift if state == CHANGED else 0.0
                state, since = reached, ages[onset]
        found[j, STATE], found[j, SINCE], found[j, SDS] = state, since, sds
        found[j, SHIFT], found[j, IN_LOGS], found[j, RISE] = shift, in_logs, rise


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
def _keep_alike(values: Floats, ages: Floats, conditions: Floats) -> int:
    """Moves to the front the readings taken under about the conditions of the last, and counts them."""
    count, last = 0, len(values) - 1
    for k in range(len(values)):
        is_alike = True
        for m in range(conditions.shape[1]):
            is_alike &= abs(conditions[k, m] - conditions[last, m]) <= ALIKE
        if is_alike:
            values[count], ages[count], count = values[k], ages[k], count + 1
    return count


@kernel
def _rise_from_start(logs: Floats) -> tuple[int, int, float]:
    """A normal that keeps learning can take steady growth for run-in, so this goes by the first readings.

    Gives the state, its onset, and how far the level has risen if that is a change.
    """
    if len(logs) < FIRST_VERDICT:
        return NORMAL, 0, 0.0
    highest, first = -np.inf, -np.inf
    for k in range(LATEST):
        highest, first = max(highest, logs[k]), max(first, min(highest, logs[k]))
    onset = _stays_above(logs, first, np.log(NO_RUN_IN))
    if onset < 0:
        return NORMAL, 0, 0.0
    # From the end of the first normal, since a machine's first start can be tenfold too.
    is_grave = _stays_above(logs, max(first, median(logs, LEARNING - 1)), np.log(GRAVE)) >= 0
    return ALARM if is_grave else CHANGED, onset, median(logs, len(logs) - 1) - first


@kernel
def _stays_above(logs: Floats, base: float, rise: float) -> int:
    """The first of LEARNING readings in a row this far above `base`, unless it is half-way back; else -1."""
    onset, run = -1, 0
    for k in range(LATEST, len(logs)):
        run = run + 1 if logs[k] > base + rise else 0
        if onset < 0 and run >= LEARNING:
            onset = k + 1 - run
        elif onset >= 0 and median(logs, k) < base + rise / 2:
            onset = -1
    return onset
