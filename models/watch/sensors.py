"""Each of an asset's sensors, put on the scale that suits it and held against its normal."""

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.kernels import kernel, log
from wearcast.models.watch.columns import (
    IS_LEVEL,
    IS_MOMENT,
    IS_SET,
    IS_SQUARE,
    IS_WEAR,
    MAY_BE_CLOCK,
    MAY_COUNT,
    MAY_FALL,
)
from wearcast.models.watch.normal import (
    FIRST_VERDICT,
    LATEST,
    LEARNING,
    Departure,
    Sensor,
    departure,
    first_alike,
    median,
    median_of_five,
    onset,
)
from wearcast.models.watch.repairs import last_repair

ALARM_RATIO = 2.0  # of the limit of an alarm to that of a change
# Vibration and heat also follow run-in and warm-up, and are no worse for being lower.
SYMPTOM_FALL_WEIGHT = 0.4  # towards a change
SYMPTOM_RISE_WEIGHT = 0.8  # towards an alarm
VIBRATION_STEP_WEIGHT = 0.4  # likewise of a sudden rise, which a restart or a remounted sensor can give
UNSEEN_STEP = 0.01  # what is assumed of the next digit of a sensor that has never moved
LEVEL_REPEATABILITY = 0.03  # share by which vibration differs after a restart, or with the sensor remounted
MOMENT_REPEATABILITY = 0.2  # likewise of a skewness or kurtosis, which has no unit
FIRST_LEVEL_SD = 0.23  # of the log of vibration about its first readings: 2.5 times them is four sds

# The columns of the table of sensors. Its first four are the fields of `Sensor`.
UNIT, ROUNDING_SD, REPEATABILITY, FALL_WEIGHT, GROWTH_WEIGHT, STEP_WEIGHT, IN_LOGS = range(7)
# The columns of the table of findings. ONSET and START, where its normal begins, are rows of the readings.
SDS, ALARM_SDS, SHIFT, ONSET, START, COUNT, RISE = range(7)


@kernel
def mark_sensors(time: Floats, values: Floats, traits: Bools, is_sensor: Bools) -> None:
    """Every column is one, but for operating conditions, counters and second clocks."""
    for j in range(values.shape[1]):
        count = first = last = 0
        rises = is_even = keeps_time = True
        first_rise = first_rate = 0.0
        for k in range(len(values)):
            if np.isnan(values[k, j]):
                continue
            if count == 0:
                first = k
            elif rises:
                rise = values[k, j] - values[last, j]
                step = time[k] - time[last]
                if count == 1:
                    first_rise = rise
                    first_rate = rise / step
                rises = rise >= 0
                is_even = is_even and rise == first_rise
                keeps_time = keeps_time and abs(rise - first_rate * step) <= 2e-6 * rise
            count += 1
            last = k
        may_count = traits[j, MAY_COUNT] or (traits[j, MAY_BE_CLOCK] and (is_even or keeps_time))
        is_counter = may_count and rises and values[last, j] > values[first, j]
        is_sensor[j] = not (traits[j, IS_SET] or is_counter)


@kernel
def scale_sensors(values: Floats, traits: Bools, sensors: Floats) -> Floats:
    """Fills in the table of `sensors`, and gives the values with each positive sensor in logs."""
    scaled = values.copy()
    for j in range(values.shape[1]):
        rows, own = known_values(values[:, j].copy())
        in_logs = not traits[j, IS_MOMENT]
        largest = 0.0
        for value in own:
            in_logs &= value > 0
            largest = max(largest, abs(value))
        for k in range(len(own) if in_logs else 0):
            own[k] = scaled[rows[k], j] = log(own[k])
        sensors[j, UNIT] = (1.0 if in_logs else largest) * (2 if traits[j, IS_SQUARE] else 1)
        sensors[j, ROUNDING_SD] = _rounding_sd(own, in_logs)
        sensors[j, REPEATABILITY] = MOMENT_REPEATABILITY if traits[j, IS_MOMENT] else 0.0
        if traits[j, IS_LEVEL]:
            sensors[j, REPEATABILITY] = LEVEL_REPEATABILITY * sensors[j, UNIT]
        sensors[j, FALL_WEIGHT] = SYMPTOM_FALL_WEIGHT if traits[j, MAY_FALL] else 1.0
        weight = SYMPTOM_RISE_WEIGHT if traits[j, MAY_FALL] else 1.0
        sensors[j, GROWTH_WEIGHT] = 0.0 if traits[j, IS_WEAR] else weight  # wear is meant to grow
        sensors[j, STEP_WEIGHT] = VIBRATION_STEP_WEIGHT if sensors[j, REPEATABILITY] else weight
        sensors[j, IN_LOGS] = in_logs
    return scaled


@kernel
def judge_sensors(scaled: Floats, novelty: Floats, sensors: Floats, findings: Floats) -> None:
    """Fills in each sensor's row of `findings`, from its readings since its last likely repair."""
    for j in range(scaled.shape[1]):
        rows, own = known_values(scaled[:, j].copy())
        findings[j, COUNT] = len(own)
        if len(own) < FIRST_VERDICT:
            continue
        facts = sensors[j]
        sensor = Sensor(facts[UNIT], facts[ROUNDING_SD], facts[REPEATABILITY], facts[FALL_WEIGHT])
        start = last_repair(own, sensor)
        rows = rows[start:]
        own = own[start:]
        own_novelty = np.empty(len(rows))
        for k in range(len(rows)):
            own_novelty[k] = novelty[rows[k]]
        found = departure(own, own_novelty, sensor)
        new_from = first_alike(own_novelty)
        if LEARNING <= new_from <= len(own) - FIRST_VERDICT:  # new conditions get a normal of their own too
            later = departure(own[new_from:], own_novelty[new_from:], sensor)
            found = later if later.sds > found.sds else found
        first = median_of_five(own, LATEST - 1)
        rise = median_of_five(own, len(own) - 1) - first
        # Damage among the first readings widens every normal, but vibration has no cause to grow like that.
        is_level = facts[IN_LOGS] > 0 and sensor.repeatability > 0
        rise_sds = rise / np.hypot(FIRST_LEVEL_SD, own_novelty[LATEST - 1]) / sensor.unit if is_level else 0.0
        if rise_sds > found.sds:
            found = Departure(rise_sds, rise, first)
        findings[j, SDS] = found.sds
        findings[j, SHIFT] = found.shift
        if found.shift:
            began = onset(own, found)
            findings[j, ONSET] = rows[began]
            sudden = _sudden_share(own, began, found.shift)
            weight = sudden * facts[STEP_WEIGHT] + (1 - sudden) * facts[GROWTH_WEIGHT]
            is_harmless = found.shift < 0 and sensor.fall_weight < 1
            findings[j, ALARM_SDS] = 0.0 if is_harmless else weight * found.sds
        findings[j, START] = rows[0] if start else 0
        findings[j, COUNT] = len(own)
        findings[j, RISE] = rise


@kernel
def _sudden_share(values: Floats, began: int, shift: float) -> float:
    """Of the shift, which came as one step at its onset."""
    before = median_of_five(values, max(began, LATEST) - 1)
    after = median_of_five(values, min(began + LATEST, len(values)) - 1)
    return min(max((after - before) / shift, 0.0), 1.0)


@kernel
def recent_and_usual(values: Floats, starts: Ints, levels: Floats) -> None:
    """Each column's medians from its row in `starts` on: of the latest readings, and of the first half."""
    for j in range(values.shape[1]):
        own = known_values(values[starts[j] :, j].copy())[1]
        recent = min(max(LATEST, len(own) // 8), LEARNING)
        levels[j, 0] = median(own[-recent:]) if len(own) >= 3 else np.nan
        levels[j, 1] = median(own[: len(own) // 2]) if len(own) >= FIRST_VERDICT else np.nan


@kernel
def known_values(column: Floats) -> tuple[Ints, Floats]:
    """The rows that have a value, and those values."""
    rows = np.empty(len(column), np.int64)
    values = np.empty(len(column))
    count = 0
    for k in range(len(column)):
        if not np.isnan(column[k]):
            rows[count] = k
            values[count] = column[k]
            count += 1
    return rows[:count], values[:count]


@kernel
def _rounding_sd(values: Floats, in_logs: bool) -> float:
    """So that a sensor's last digit raises no alarm when it turns."""
    least = np.inf
    for k in range(min(LEARNING, len(values))):
        for i in range(k):
            if values[k] != values[i]:
                least = min(least, abs(values[k] - values[i]))
    for k in range(LEARNING, len(values) if least == np.inf and not in_logs else 0):
        if values[k] != values[k - 1]:
            least = min(least, abs(values[k] - values[k - 1]))
    return least / np.sqrt(12.0) if least < np.inf else UNSEEN_STEP
