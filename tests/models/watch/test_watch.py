"""Simulated sensors whose changes are known."""

from collections import Counter

import numpy as np
import pytest
from scipy import signal

from wearcast.models.core.lives import Life
from wearcast.models.watch.condition import watch_life
from wearcast.models.watch.options import WatchOptions
from wearcast.models.watch.wording import shift_text

TIME = np.arange(300.0)
LATE = TIME >= 240


def noise(seed=0, sd=0.02):
    return np.exp(np.random.default_rng(seed).normal(0, sd, len(TIME)))


def watched(until=np.inf, options=None, start=-np.inf, **sensors):
    life = Life("a", TIME, np.full(len(TIME), np.nan), sensors)
    return watch_life(life.until(until), options or WatchOptions(), start=start)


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
    for name in ("pressure", "Volume Flow RateRMS", "current_rms", "tag_17"):
        assert watched(**{name: fallen}).condition == "alarm"
    quieter = watched(vibration=fallen)
    assert (quieter.condition, quieter.repair) == ("normal", (240, ["vibration"]))
    assert watched(vibration=noise() * np.interp(TIME, [200, 260], [1, 0.5])).condition == "changed"


@pytest.mark.parametrize("seed", range(5))
def test_run_in_is_normal_but_steady_wear_is_not(seed):
    assert watched(heat=60 * noise(seed) - 20 * np.exp(-TIME / 20)).condition == "normal"
    assert watched(rms=noise(seed) * (1 + np.exp(-TIME / 20))).condition == "normal"
    assert watched(force=noise(seed) * (1 + TIME / 150)).condition in ("changed", "alarm")


def test_damage_among_the_first_readings_is_not_taken_for_run_in():
    found = watched(rms=noise() * np.interp(TIME, [6, 14], [1, 5]))
    assert (found.condition, found.signs) == ("changed", "rms ×5.0")


def test_a_small_step_in_vibration_is_no_alarm_until_it_grows():
    stepped = noise(sd=0.002) * np.where(TIME >= 100, 1.2, 1)
    found = watched(rms=stepped)
    assert (found.condition, found.since, found.signs) == ("changed", 100, "rms +20%")
    assert watched(pressure=stepped).condition == "alarm"
    grown = watched(rms=stepped * np.where(LATE, 1.5, 1))
    assert (grown.condition, grown.since) == ("alarm", 240)
    assert watched(rms=noise(sd=0.002) * np.interp(TIME, [200, 300], [1, 1.35])).condition == "alarm"


@pytest.mark.parametrize("columns", [{}, {"rpm": 1500 * noise(1, 0.003)}])
def test_steady_growth_from_the_start_is_told_in_full(columns):
    level = noise() * (1 + TIME / 15)
    early = watched(100, rms=level, **columns)
    late = watched(299, rms=level * (1 + TIME / 600), **columns)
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
    assert watched(rms=level * np.where(LATE, 2, 1), rpm=rpm).condition == "alarm"
    assert watched(rms=level * np.where(LATE, 1.6, 1)).condition != "alarm"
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
        hours=np.cumsum(noise(1, 0.5)),
        row=TIME + 7,
        heat=np.where(LATE, 41.0, 40),
        flag=1.0 * LATE,
        rms=np.where(TIME % 3, np.nan, noise()),
        empty=np.full(len(TIME), np.nan),
    )
    assert found.condition == "normal"


def test_an_accepted_normal_is_learned_anew():
    level = noise() * np.where(TIME >= 100, 3, 1) * np.where(LATE, 3, 1)
    states = [watched(age, start=110, rms=level).condition for age in (110, 120, 200, 299)]
    assert states == ["learning", "learning", "normal", "alarm"]


def test_zones_judge_from_the_first_reading():
    options = WatchOptions(zones=(1.4, 2.8, 4.5))
    speeds = np.where(LATE, 5.0, 3.0) * noise()
    early, late = (watched(age, options, x_velocity_rms=speeds, y_velocity_rms=noise(1)) for age in (0, 299))
    assert (early.condition, early.zone, late.condition, late.zone, late.since) == (
        "changed",
        "C",
        "alarm",
        "D",
        240,
    )
    assert late.velocity_rms == np.median(speeds[-3:])


def wandering(seed, sd, correlation=0.99):
    steps = np.random.default_rng(seed).normal(0, sd * np.sqrt(1 - correlation**2), 2 * len(TIME))
    return np.exp(signal.lfilter([1], [1, -correlation], steps)[len(TIME) :])


def test_a_sensor_that_wanders_earns_wide_limits_and_a_steady_one_keeps_narrow_ones():
    step = np.where(LATE, 0.96, 1)
    loose = Counter(watched(a=wandering(seed, 0.03) * noise(seed, 0.002)).condition for seed in range(200))
    assert loose["alarm"] <= 4 and loose["changed"] <= 30
    found = [watched(a=wandering(seed, 0.03), b=noise(seed, 0.005) * step) for seed in range(20)]
    assert all(one.condition == "alarm" and one.signs.startswith("b -") for one in found)


def test_a_shift_of_two_last_digits_shows_once_it_has_lasted():
    flow = np.round(32.3 * noise(sd=0.012) - 2 * LATE)
    assert [watched(age, flow=flow).condition for age in (239, 299)] == ["normal", "alarm"]
    assert watched(flow=flow).since == pytest.approx(240, abs=2)


@pytest.mark.parametrize("seed", range(3))
def test_sensors_that_follow_one_hidden_load_are_judged_against_each_other(seed):
    load = wandering(seed, 0.15, correlation=0.9)
    current = load * noise(10, 0.005)
    flow = load**0.8 * noise(11, 0.005)
    leaking = flow * np.where(LATE, 0.88, 1)
    assert watched(current=current, flow=flow).condition == "normal"
    assert watched(flow=leaking).condition == "normal"
    found = watched(current=current, flow=leaking)
    assert found.condition in ("changed", "alarm") and found.since == pytest.approx(240, abs=2)
    assert {"flow", "against", "current"} <= set(found.signs.split())


@pytest.mark.parametrize(("name", "way"), [("vibration", 1), ("tag_17", 1), ("pressure", -1)])
@pytest.mark.parametrize("first_age", [0, 45])
def test_unrecorded_repairs_do_not_widen_the_normal(name, way, first_age):
    age = (TIME + first_age) % 60
    level = noise(sd=0.04) * (1 + 2.2 * (age / 60) ** 3) ** way
    last_repair = 240 - first_age
    worn = watched(last_repair + 59, **{name: level})
    assert worn.condition == "alarm" and worn.repair == (last_repair, [name])
    states = [watched(last_repair + age, **{name: level}).condition for age in (10, 22)]
    assert states == ["learning", "normal"]


def test_neither_a_change_of_duty_nor_a_partial_recovery_is_a_repair():
    switching = watched(vibration=noise() * np.where(TIME // 20 % 2, 2, 1))
    assert (switching.condition, switching.repair) == ("normal", None)
    eased = watched(vibration=noise() * np.select([LATE, TIME >= 150], [4, 9], 1))
    assert (eased.condition, eased.repair) == ("alarm", None)
    rough = noise() * np.where(TIME >= 150, 4, 1)
    burst = noise(1) * np.where((TIME >= 150) & ~LATE, 2, 1)
    still_rough = watched(rms=rough, crest=burst)
    assert (still_rough.condition, still_rough.repair) == ("alarm", None)


def test_a_lasting_change_never_becomes_the_normal():
    time = np.arange(5000.0)
    level = np.random.default_rng(0).normal(1, 0.02, len(time)) * np.where(time >= 100, 3, 1)
    found = watch_life(Life("a", time, np.full(len(time), np.nan), {"tag_17": level}), WatchOptions())
    assert (found.condition, found.since) == ("alarm", 100)


def test_a_gauge_pressure_near_zero_is_no_standstill():
    pressure = np.random.default_rng(0).choice([-0.3, 0.05, 0.4], len(TIME))
    pressure[:16] = np.abs(pressure[:16])
    pressure[-1] = 0.05
    assert "standstill" not in watched(pressure=pressure, heat=noise(1, 0.001) * (72 - TIME / 100)).signs


@pytest.mark.parametrize("columns", [{}, {"rms": np.full(len(TIME), -9999.0)}, {"hours": TIME + 7}])
def test_an_asset_with_nothing_to_watch_is_neither_learning_nor_normal(columns):
    assert watched(**columns).condition == "unknown"


@pytest.mark.parametrize(
    ("factor", "text"), [(1.996, "×2.0"), (1.994, "+99%"), (1.001, "+0.1%"), (0.5, "-50%"), (0.001, "×0.001")]
)
def test_no_shift_is_written_with_an_exponent(factor, text):
    assert shift_text(np.log(factor), in_logs=True) == text
    assert shift_text(-12345.0, in_logs=False) == "-12300"


def test_measured_wear_is_meant_to_grow_but_not_to_leap():
    for course, expected in ((1 + TIME / 100, "changed"), (np.where(LATE, 3, 1), "alarm")):
        life = Life("a", TIME, noise(sd=0.005) * course)
        assert watch_life(life, WatchOptions()).condition == expected


@pytest.mark.parametrize("is_coded", [False, True])
def test_a_change_of_programme_is_no_change_of_condition(is_coded):
    codes = np.where(TIME >= 270, 3, np.where(TIME >= 200, 2, TIME // 25 % 2)).astype(int)
    current = noise() * np.array([10, 14, 25, 6])[codes]

    def watched_until(age, values, named=None):
        sensors = {"current": values} | ({"program": 1.0 * codes} if is_coded else {})
        regimes = {} if is_coded else {"program": np.array(["A", "B", "C", "D"])[codes]}
        life = Life("a", TIME, np.full(len(TIME), np.nan), sensors, regimes=regimes)
        return watch_life(life.until(age), WatchOptions(), named).condition

    assert [watched_until(age, current) for age in (199, 210, 269, 299)] == [
        "normal",
        "learning",
        "normal",
        "normal",
    ]
    assert watched_until(199, current * np.where(TIME >= 160, 1.2, 1)) == "alarm"
    assert watched_until(269, current, named=()) in ("changed", "alarm")


def test_a_sensor_that_never_gave_anything_but_a_code_is_named():
    found = watched(rms=noise(), heat=np.where(TIME % 2, np.nan, -9999))
    assert (found.condition, found.signs) == ("changed", "heat gives a dropout code")


def test_wear_that_climbs_back_to_where_run_in_began_is_no_all_clear():
    bathtub = np.interp(TIME, [0, 12, 42, 60], [1.5, 1, 1, 1.5]) * noise(sd=0.015)
    assert watched(40, tag_17=bathtub).condition == "normal"
    assert watched(60, tag_17=bathtub).condition in ("changed", "alarm")
