"""Simulated sensors whose changes are known."""

from collections import Counter

import numpy as np
import pytest
from scipy import signal, stats

from wearcast.models.core.lives import Life
from wearcast.models.watch.condition import watch_life
from wearcast.models.watch.normal import student_quantile
from wearcast.models.watch.options import WatchOptions

TIME = np.arange(300.0)
LATE = TIME >= 240


def noise(seed=0, sd=0.02):
    return np.exp(np.random.default_rng(seed).normal(0, sd, len(TIME)))


def watched(until=np.inf, options=None, start=-np.inf, **sensors):
    life = Life("a", TIME, np.full(len(TIME), np.nan), sensors)
    return watch_life(life.until(until), options or WatchOptions(), start=start)


@pytest.mark.parametrize("freedom", [6.0, 12.0, 200.0])
def test_the_limit_of_a_change_is_students(freedom):
    assert student_quantile(3.9, freedom) == pytest.approx(stats.t.isf(stats.norm.sf(3.9), freedom), rel=0.03)


@pytest.mark.parametrize(
    ("draw", "most_changed"),
    [
        (lambda rng: rng.normal(size=300), 3),
        (lambda rng: rng.standard_t(3, 300), 5),
        (lambda rng: signal.lfilter([1], [1, -0.5], rng.normal(size=300)), 15),
    ],
)
def test_a_thousand_looks_at_sound_sensors_keep_to_the_false_alarm_rate(draw, most_changed):
    rng = np.random.default_rng(0)
    found = Counter(watched(rng.integers(25, 300), s=50 + draw(rng)).condition for _ in range(1000))
    assert found["alarm"] <= 1 and found["changed"] <= most_changed and not found["learning"]


def test_a_change_is_dated_named_and_graded():
    assert watched(19, rms=noise()).condition == "learning"
    small = watched(rms=noise() * np.where(LATE, 1.12, 1), heat=60 * noise(1))
    assert (small.condition, small.since) == ("changed", 240) and small.signs.startswith("rms +1")
    assert "heat" not in small.signs
    large = noise() * np.where(LATE, 3, 1)
    assert [watched(age, rms=large).condition for age in (241, 242, 299)] == ["normal", "alarm", "alarm"]
    assert (watched(rms=large).since, watched(rms=large).signs) == (240, "rms ×3.0")
    assert (
        watched(options=WatchOptions(false_alarm_rate=0.01), flow=noise() * np.where(LATE, 1.12, 1)).condition
        == "alarm"
    )


def test_a_fall_is_an_alarm_in_a_pressure_but_not_in_vibration():
    fallen = noise() * np.where(LATE, 0.5, 1)
    assert (watched(pressure=fallen).condition, watched(vibration=fallen).condition) == ("alarm", "changed")


@pytest.mark.parametrize("seed", range(5))
def test_run_in_is_normal_but_steady_wear_is_not(seed):
    assert watched(heat=60 * noise(seed) - 20 * np.exp(-TIME / 20)).condition == "normal"
    assert watched(rms=noise(seed) * (1 + np.exp(-TIME / 20))).condition == "normal"
    assert watched(force=noise(seed) * (1 + TIME / 150)).condition in ("changed", "alarm")


def test_damage_among_the_first_readings_is_not_taken_for_run_in():
    found = watched(rms=noise() * np.interp(TIME, [6, 14], [1, 5]))
    assert found.condition == "changed" and "since its first readings" in found.signs


def test_a_small_step_in_vibration_is_no_alarm_until_it_grows():
    stepped = noise(sd=0.002) * np.where(TIME >= 100, 1.2, 1)
    found = watched(rms=stepped)
    assert (found.condition, found.since, found.signs) == ("changed", 100, "rms +20%")
    assert watched(pressure=stepped).condition == "alarm"
    grown = watched(rms=stepped * np.where(LATE, 1.5, 1))
    assert (grown.condition, grown.since) == ("alarm", 240)
    assert watched(rms=noise(sd=0.002) * np.interp(TIME, [200, 300], [1, 1.2])).condition == "alarm"


@pytest.mark.parametrize("columns", [{}, {"rpm": 1500 * noise(1, 0.003)}])
def test_steady_growth_from_the_start_is_told_in_full(columns):
    level = noise() * (1 + TIME / 15)
    early, late = watched(100, rms=level, **columns), watched(299, rms=level * (1 + TIME / 600), **columns)
    assert (early.condition, late.condition) == ("changed", "alarm")
    rise = float(early.signs.removesuffix(" since its first readings").split("×")[-1])
    assert rise == pytest.approx(level[98] / level[3], rel=0.05)
    assert "since its first readings" in watched(force=level, **columns).signs


def test_a_first_start_is_no_alarm_and_a_kurtosis_near_zero_has_no_ratios():
    assert watched(rms=noise() * np.where(TIME < 6, 0.02, 1)).condition != "alarm"
    assert watched(kurtosis=noise() * np.interp(TIME, [4, 8], [0.01, 0.1])).condition == "normal"


@pytest.mark.parametrize("later_rpm", [900, 1800])
def test_new_operating_conditions_are_not_blamed_for_an_earlier_change(later_rpm):
    rpm = np.where(TIME >= 160, later_rpm, 1500) * noise(1, 0.003)
    sound = noise(2, 0.15) * rpm
    assert watched(rms=sound, rpm=rpm).condition == "normal"
    found = watched(rms=sound * np.where(TIME >= 100, 3, 1), rpm=rpm)
    assert (found.condition, found.since) == ("changed", 100)
    assert float(found.signs.removeprefix("rms ×")) == pytest.approx(3, rel=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_a_new_speed_after_a_long_steady_run_is_learned_and_a_season_does_not_explain_wear(seed):
    rpm = np.where(TIME >= 270, 1700, 1500) * noise(9, 0.002)
    assert watched(rms=noise(seed, 0.01) * rpm**2, rpm=rpm).condition == "normal"
    ambient = np.linspace(10, 25, len(TIME)) * noise(9, 0.005)
    assert watched(rms=noise(seed), ambient=ambient).condition == "normal"
    worn = noise(seed) * np.interp(TIME, [100, 300], [1, 1.5])
    assert watched(rms=worn, ambient=ambient).condition in ("changed", "alarm")


def test_operating_conditions_are_allowed_for_and_new_ones_are_learned():
    rpm = np.random.default_rng(1).uniform(900, 1800, len(TIME))
    level = noise() * (rpm / 1000) ** 2
    assert watched(rms=level, rpm=rpm).condition == "normal"
    assert watched(rms=level * np.where(LATE, 1.6, 1), rpm=rpm).condition == "alarm"
    assert watched(rms=level * np.where(LATE, 1.6, 1)).condition == "normal"
    faster = np.where(LATE, 3000, 1500) * noise(2, 0.001)
    states = [watched(age, rms=noise() * faster**2, speed=faster).condition for age in (239, 248, 299)]
    assert states == ["normal", "learning", "normal"]


@pytest.mark.parametrize("has_speed", [True, False])
@pytest.mark.parametrize("first_stop", [0, 30])
def test_standstill_neither_raises_nor_clears_an_alarm(has_speed, first_stop):
    stands = ((TIME - first_stop) % 90 < 20) & (first_stop <= TIME) | (TIME > 290)
    columns = {"current": np.where(stands, 0.01, 12) * noise(1)} | (
        {"rpm": 1500.0 * ~stands} if has_speed else {}
    )
    for factor, expected in ((1, "normal"), (3, "alarm")):
        found = watched(rms=noise() * np.where(stands, 0.02, np.where(LATE, factor, 1)), **columns)
        assert found.condition == expected and "at standstill" in found.signs


@pytest.mark.parametrize(
    ("value", "words"), [(-9999, "dropout code"), (1.01, "is stuck"), (0, "next to nothing")]
)
def test_a_failed_sensor_is_named_and_is_no_alarm(value, words):
    others = {name: noise(k) for k, name in enumerate("abc", 1)}
    found = watched(rms=np.where(LATE, value, noise()), **others)
    assert (found.condition, found.since) == ("changed", 240) and words in found.signs
    assert watched(rms=np.where((TIME > 100) & (TIME < 106), value, noise()), **others).condition == "normal"


def test_counters_last_digits_and_gaps_raise_nothing():
    found = watched(
        hours=np.cumsum(noise(1, 0.5)), row=TIME + 7, heat=np.where(LATE, 41.0, 40), flag=1.0 * LATE,
        rms=np.where(TIME % 3, np.nan, noise()), empty=np.full(len(TIME), np.nan),
    )  # fmt: skip
    assert found.condition == "normal"


def test_an_accepted_normal_is_learned_anew():
    level = noise() * np.where(TIME >= 100, 3, 1) * np.where(LATE, 3, 1)
    states = [watched(age, start=110, rms=level).condition for age in (110, 120, 200, 299)]
    assert states == ["learning", "learning", "normal", "alarm"]


def test_zones_judge_from_the_first_reading():
    options, speeds = WatchOptions(zones=(1.4, 2.8, 4.5)), np.where(LATE, 5.0, 3.0) * noise()
    early, late = (watched(age, options, x_velocity_rms=speeds, y_velocity_rms=noise(1)) for age in (0, 299))
    assert (early.condition, early.zone, late.condition, late.zone, late.since) == (
        "changed",
        "C",
        "alarm",
        "D",
        240,
    )
    assert late.velocity_rms == np.median(speeds[-3:])
