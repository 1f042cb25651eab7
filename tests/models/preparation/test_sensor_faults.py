"""On simulated fleets: a sensor's fault is not wear, and a machine's fault still comes through."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from support import fleets
from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import Planning
from wearcast.models.prognosis.fitting import fit_prognoser

LEVELS = {"vibration": (2.0, 4.0), "heat": (55.0, 20.0), "current": (12.0, 3.0), "pressure": (6.0, -2.0)}


def machine(name, length, rng, until=1.0, leap_at=np.inf):
    """Four sensors that follow a hidden wear. From `leap_at` on, the wear is nearly complete."""
    time = np.arange(1, until * length, 2.0)
    wear = np.where(time < leap_at, (time / length) ** 2, 0.9)
    sensors = {
        column: new + move * (wear + rng.normal(0, 0.03, len(time))) for column, (new, move) in LEVELS.items()
    }
    return Life(name, time, np.full(len(time), np.nan), sensors)


def history():
    rng = np.random.default_rng(0)
    return [machine(f"m{k:02d}", 150 * rng.lognormal(0, 0.25), rng) for k in range(12)]


@cache
def model():
    return fit_prognoser(history(), Options())


def running(until=0.7, **how):
    return machine("a", 150, np.random.default_rng(1), until, **how)


def changed(life, rows, change, columns=LEVELS):
    sensors = {name: values.copy() for name, values in life.sensors.items()}
    for name in columns:
        sensors[name][rows] = change(sensors[name][rows])
    return replace(life, sensors=sensors)


def notes(forecast):
    return "; ".join(forecast.notes)


@pytest.mark.parametrize(
    ("change", "columns", "said"),
    [
        (lambda _: -9999, LEVELS, "dropout code"),
        (lambda _: 32767, ["heat"], "dropout code in heat"),
        (lambda _: 777_777, ["heat"], "in heat was set aside"),
        (lambda values: 0.01 * values, LEVELS, "standstill"),
        (lambda values: 0 * values, ["current"], "next to nothing in current"),
    ],
)
def test_a_fault_counts_as_an_empty_cell_and_is_named(change, columns, said):
    faulty, empty = (
        changed(running(), slice(-3, None), each, columns) for each in (change, lambda _: np.nan)
    )
    forecast = model().forecast(faulty)
    np.testing.assert_array_equal(forecast.rul, model().forecast(empty).rul)
    assert said in notes(forecast) and "missing" not in notes(forecast)


def test_the_return_from_a_leap_in_all_sensors_is_not_taken_for_a_change_of_sensor():
    forecast = model().forecast(changed(running(), slice(20, 23), lambda values: 3 * values))
    assert "re-based" not in notes(forecast)
    assert forecast.rul[P50] == pytest.approx(model().forecast(running()).rul[P50], rel=0.35)


def test_a_stuck_sensor_is_set_aside():
    forecast = model().forecast(
        changed(running(0.85), slice(20, None), lambda values: values[0], ["vibration"])
    )
    assert "same value keeps coming in vibration" in notes(forecast)
    assert forecast.rul[P50] == pytest.approx(model().forecast(running(0.85)).rul[P50], rel=0.2)


@pytest.mark.parametrize("change", [lambda _: 9999, lambda values: 0.002 * values, lambda values: 3 * values])
def test_faults_in_history_are_not_learned(change):
    spoilt = fit_prognoser([changed(life, slice(20, 23), change) for life in history()], Options())
    assert "set aside in rows of history: 36 with" in " ".join(spoilt.notes)
    assert spoilt.forecast(running()).rul[P50] == pytest.approx(
        model().forecast(running()).rul[P50], rel=0.07
    )


def test_in_history_a_crossing_that_does_not_last_is_no_failure():
    lives = fleets.history()
    options = Options(method="age", threshold=fleets.THRESHOLD)
    bumped = [replace(life, wear=life.wear + 45 * np.isin(life.time, [20, 22, 24])) for life in lives]
    np.testing.assert_allclose(*(fit_prognoser(each, options).lifetimes for each in (bumped, lives)))


@pytest.mark.parametrize("gain", [0.6, 1.6])
def test_a_swapped_sensor_is_rebased_and_named(gain):
    forecast = model().forecast(
        changed(running(), slice(30, None), lambda values: values + 2.6 * (gain - 1), ["vibration"])
    )
    assert "a step in vibration was taken for a change of sensor" in notes(forecast)
    assert forecast.rul[P50] == pytest.approx(model().forecast(running()).rul[P50], rel=0.15)


def test_a_step_down_clears_no_alarm_and_a_step_up_stays_in_the_interval():
    worn = running(0.96)
    young = running(0.5)
    lowered = changed(worn, slice(-5, None), lambda values: values - 3, ["vibration"])
    assert (
        model().forecast(worn).status(Planning()) == model().forecast(lowered).status(Planning()) == "urgent"
    )
    raised = model().forecast(changed(young, slice(-5, None), lambda values: values + 3, ["vibration"]))
    assert raised.rul[P05] < 0.85 * model().forecast(young).rul[P05] and "allows for it" in notes(raised)


def test_damage_that_all_sensors_show_counts_from_its_first_reading():
    sound = model().forecast(running(0.4))
    struck = model().forecast(running(0.4, leap_at=sound.time))
    assert struck.wear[1] > 0.6 and struck.rul[P50] < 0.3 * sound.rul[P50]
    assert sound.status(Planning()) == "ok" != struck.status(Planning())
    assert "set aside" not in notes(struck) and "re-based" not in notes(struck)


def test_two_sensors_that_step_at_once_leave_both_possibilities_in_the_interval():
    life = running(0.5)
    stepped = changed(life, slice(-8, None), lambda values: values + 3, ["vibration"])
    stepped = changed(stepped, slice(-8, None), lambda values: values + 15, ["heat"])
    sound = model().forecast(life)
    forecast = model().forecast(stepped)
    assert forecast.rul[P05] < 0.5 * sound.rul[P05] and forecast.rul[P95] > sound.rul[P50]
    assert "re-based, but the interval allows for it being real" in notes(forecast)


def test_a_dropout_written_as_0_is_an_empty_cell_even_where_wear_starts_at_0():
    def from_zero(life, dropout, rows):
        wear = life.wear - life.wear[0]
        wear[rows] = dropout
        return replace(life, wear=wear)

    options = Options(method="forest", threshold=0.7 * fleets.THRESHOLD)
    life = fleets.worn("a", 100, np.random.default_rng(1), until=0.6)
    zeros, empty = (
        fit_prognoser(
            [from_zero(past, dropout, slice(25, 33)) for past in fleets.history()], options
        ).forecast(from_zero(life, dropout, slice(-3, None)))
        for dropout in (0.0, np.nan)
    )
    np.testing.assert_array_equal(zeros.rul, empty.rul)
    assert "next to nothing in wear" in notes(zeros)


def test_a_count_that_returns_to_0_is_believed():
    rng = np.random.default_rng(4)
    lives = [replace(life, sensors={"errors": rng.poisson(2, len(life)) * 1.0}) for life in history()]
    assert "dropout" not in " ".join(fit_prognoser(lives, Options(method="age")).notes)


def test_a_rougher_gauge_widens_the_intervals_until_they_hold():
    rng = np.random.default_rng(2)
    prognoser = fit_prognoser(fleets.history(noise=0.05), Options(threshold=fleets.THRESHOLD))
    lengths = 100 * rng.lognormal(0, 0.25, 40)
    lives = [fleets.worn(f"a{k}", length, rng, until=0.6, noise=2.5) for k, length in enumerate(lengths)]
    forecasts = prognoser.forecast_fleet(lives)
    held = [f.rul[P05] < length - f.time < f.rul[P95] for f, length in zip(forecasts, lengths, strict=True)]
    assert np.mean(held) >= 0.8 and all("rougher" in notes(forecast) for forecast in forecasts)


@pytest.mark.parametrize(
    "leak",
    [lambda left, _: left, lambda left, _: np.minimum(3 * left, 125), lambda left, end: 1 - left / end],
)
def test_a_countdown_is_left_out_whatever_its_name(leak):
    lives = [
        replace(life, sensors={**life.sensors, "x7": leak(life.time[-1] - life.time, life.time[-1])})
        for life in history()[:6]
    ]
    prognoser = fit_prognoser(lives, Options(method="forest"))
    assert "x7" not in prognoser.columns and "could have told them: x7." in " ".join(prognoser.notes)


def test_the_sensor_that_moved_the_forecast_is_named_first():
    rng = np.random.default_rng(3)

    def with_noise(life):
        noise = {f"hum{k}": rng.normal(size=len(life)) for k in range(3)}
        return replace(life, sensors={"vibration": life.sensors["vibration"], **noise})

    prognoser = fit_prognoser([with_noise(life) for life in history()], Options())
    quick, slow = (prognoser.forecast(with_noise(machine("a", n, rng).until(80))) for n in (100, 210))
    assert quick.reasons[0].startswith("vibration shortens it by")
    assert slow.reasons[0].startswith("vibration lengthens it by")
