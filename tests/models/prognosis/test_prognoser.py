"""What must hold for a forecast, whichever of these methods makes it."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from support import fleets
from wearcast.models.core import storable
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import Planning
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.unpacking import unpack
from wearcast.tasks.output.forecast_table import FORECAST_COLUMNS, forecast_table

METHODS = ["auto", "pf", "fleet-pf", "forest"]
each_method = pytest.mark.parametrize("method", METHODS)
each_filter = pytest.mark.parametrize("method", ["auto", "pf", "fleet-pf"])


@cache
def fitted(method, offline=False, measurement=None):
    options = Options(method=method, threshold=fleets.THRESHOLD, measurement=measurement)
    return fit_prognoser(fleets.history(), options, wear_is_offline=offline)


def running(until=0.5, length=110, name="a"):
    return fleets.worn(name, length, np.random.default_rng(9), until=until)


def with_wear(life, rows, values):
    wear = life.wear.copy()
    wear[rows] = values
    return replace(life, wear=wear)


def notes(forecast):
    return "; ".join(forecast.notes)


def assert_near_truth(forecast, length=110, within=0.25):
    truth = length - forecast.time
    assert forecast.rul[P05] < truth < forecast.rul[P95]
    assert forecast.rul[P50] == pytest.approx(truth, rel=within)


@each_method
def test_a_plain_asset_is_forecast_well_and_without_remark(method):
    forecast = fitted(method).forecast(running())
    assert_near_truth(forecast, within=0.15)
    assert (np.diff(forecast.rul[np.isfinite(forecast.rul)]) >= 0).all() and not forecast.notes
    assert forecast.fan[0, 0] == pytest.approx(forecast.wear[1]) and forecast.fan[-1, 0] == pytest.approx(50)
    np.testing.assert_allclose(forecast.fan[-1, 1:], forecast.time + forecast.rul[[P05, P50, P95]])


@pytest.mark.parametrize(
    ("method", "measurement"),
    [("auto", None), ("pf", "linear"), ("pf", "svr"), ("fleet-pf", None), ("fleet-pf", "svr")],
)
def test_wear_is_estimated_from_sensors_alone(method, measurement):
    life = running(0.7)
    forecast = fitted(method, True, measurement).forecast(life.without_wear())
    assert forecast.wear[1] == pytest.approx(life.wear[-1], abs=2)
    assert_near_truth(forecast)


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize("method", [*METHODS, "age", "onset"])
def test_resuming_a_stored_model_reading_by_reading_equals_one_pass(method, offline):
    description, arrays = storable.pack(fitted(method, offline))
    loaded = unpack(json.loads(json.dumps(description, allow_nan=False)), arrays)
    life = with_wear(
        fleets.worn("a", 110, np.random.default_rng(9), until=0.7, step=1), [0, 30, 50], [np.nan, 900, np.nan]
    )
    life = life.without_wear() if offline else life
    checkpoint = None
    for stop in range(1, len(life) + 1):
        checkpoint = loaded.track(life.rows(slice(stop)), checkpoint)
    resumed = loaded.conclude("a", checkpoint)
    whole = fitted(method, offline).forecast(life)
    np.testing.assert_equal(vars(resumed), vars(whole))
    assert len(whole.path) <= 64 < len(life)


def test_a_forecast_depends_on_neither_the_other_assets_nor_the_threads():
    lives = [running(0.2 + k / 10, name=f"a{k}") for k in range(6)]
    alone = fitted("auto").forecast(lives[2]).rul
    np.testing.assert_array_equal(fitted("auto").forecast_fleet(lives, 1)[2].rul, alone)
    np.testing.assert_array_equal(fitted("auto").forecast_fleet(lives[::-1], 4)[3].rul, alone)


@each_method
@pytest.mark.parametrize(("per_time", "per_wear"), [(3600.0, 1e-3), (1 / 24, -2.5)])
def test_units_change_nothing_but_the_units(method, per_time, per_wear):
    def converted(life):
        return replace(life, time=life.time * per_time, wear=life.wear * per_wear)

    options = Options(method=method, threshold=fleets.THRESHOLD * per_wear)
    other = fit_prognoser([converted(life) for life in fleets.history()][::-1], options).forecast(
        converted(running())
    )
    usual = fitted(method).forecast(running())
    np.testing.assert_allclose(other.rul / per_time, usual.rul, rtol=1e-6)
    np.testing.assert_allclose(np.sort(other.wear / per_wear), usual.wear, rtol=1e-6)


@each_method
@pytest.mark.parametrize("row", [0, 12, -1])
def test_one_wild_reading_hardly_moves_the_forecast(method, row):
    forecast = fitted(method).forecast(with_wear(running(), row, 1000))
    np.testing.assert_array_equal(
        forecast.rul, fitted(method).forecast(with_wear(running(), row, np.nan)).rul
    )
    assert forecast.rul[P50] == pytest.approx(fitted(method).forecast(running()).rul[P50], rel=0.1)
    assert ("an outlier in wear was set aside" in notes(forecast)) == (row == -1)


def test_a_wild_sensor_value_hardly_moves_the_forecast():
    life = running().without_wear()
    usual = fitted("auto", True).forecast(life)
    life.sensors["force"][-2] = 1e6
    assert fitted("auto", True).forecast(life).rul[P50] == pytest.approx(usual.rul[P50], rel=0.08)


def test_a_wild_reading_in_history_is_no_failure():
    lives = [with_wear(life, 10, 1000) for life in fleets.history()]
    spiked = fit_prognoser(lives, Options(method="age", threshold=fleets.THRESHOLD))
    np.testing.assert_allclose(spiked.lifetimes, fitted("age").lifetimes)


@each_filter
@pytest.mark.parametrize("step", [5, 18])
def test_a_lasting_step_is_followed(method, step):
    life = running()
    stepped = fitted(method).forecast(with_wear(life, slice(-6, None), life.wear[-6:] + step))
    assert stepped.wear[1] == pytest.approx(life.wear[-1] + step, abs=1)
    assert stepped.rul[P50] < (1 - step / 50) * fitted(method).forecast(life).rul[P50]


@each_filter
def test_a_long_gap_is_crossed(method):
    life = running(0.7)
    forecast = fitted(method).forecast(life.rows(np.array([0, 1, 2, len(life) - 1])))
    assert forecast.wear[1] == pytest.approx(life.wear[-1], abs=0.7)
    assert_near_truth(forecast)


@each_method
def test_missing_first_readings_are_passed_over(method):
    assert_near_truth(fitted(method).forecast(with_wear(running(), slice(10), np.nan)))


@each_method
def test_no_wear_at_all_puts_failure_out_of_sight_unless_the_gauge_is_stuck(method):
    level = np.random.default_rng(0).normal(10, 0.3, len(running()))
    unworn, stuck = (fitted(method).forecast(with_wear(running(), slice(None), wear)) for wear in (level, 10))
    assert "no wear is seen" in notes(unworn) and "same value keeps coming in wear" in notes(stuck)
    assert unworn.rul[P50] > 2 * stuck.rul[P50] and np.isinf(unworn.rul[P50]) == (method != "auto")


@pytest.mark.parametrize("method", [*METHODS, "age"])
def test_past_the_threshold_is_failed(method):
    for life in (running(1.1), running(1.1).rows(slice(-1, None))):
        forecast = fitted(method).forecast(life)
        assert forecast.status(Planning()) == "failed" and not forecast.rul.any()


@each_method
def test_one_reading_gives_the_fleets_prior(method):
    forecast = fitted(method).forecast(running().rows(slice(1)))
    assert forecast.rul[P50] == pytest.approx(np.median(fitted(method).lifetimes), rel=0.2)
    assert "one reading" in notes(forecast)


@pytest.mark.parametrize(("length", "until"), [(25, 0.6), (400, 0.3)])
def test_an_asset_unlike_history_is_flagged_and_still_covered(length, until):
    forecast = fitted("auto").forecast(running(until, length))
    assert "unlike anything in history" in notes(forecast)
    assert_near_truth(forecast, length, within=0.5)


def test_with_no_history_an_asset_follows_its_own_trend():
    prognoser = fit_prognoser([], Options(threshold=fleets.THRESHOLD))
    life = running(0.7)
    for shown in (life, with_wear(life, 20, 1000), with_wear(life, -1, 1000)):
        assert_near_truth(prognoser.forecast(shown))
    assert "no history" in notes(prognoser.forecast(life))
    odd = [
        with_wear(life, slice(None), 10),
        running(1.1),
        replace(life, wear=life.wear + 60),
        life.rows(slice(2)),
    ]
    forecasts = prognoser.forecast_fleet(odd)
    assert [forecast.status(Planning()) for forecast in forecasts] == ["ok", "failed", "failed", "unknown"]
    assert np.isinf(forecasts[0].rul[P50])


def test_the_table_is_most_urgent_first_and_one_bad_asset_spoils_nothing():
    bad = Life("bad", np.array([-1.0, 2.0]), np.array([10.0, 11.0]))
    lives = [running(until, name=name) for name, until in {"new": 0.2, "worn": 0.97, "dead": 1.1}.items()]
    table = forecast_table(fitted("pf").forecast_fleet([*lives, bad]), Planning(), "3")
    assert tuple(table.columns) == FORECAST_COLUMNS
    assert table[["asset", "status"]].to_numpy().tolist() == [
        ["dead", "failed"],
        ["worn", "urgent"],
        ["bad", "unknown"],
        ["new", "ok"],
    ]


@pytest.mark.parametrize(
    ("lives", "options", "message"),
    [
        ([], Options(), "With no history"),
        (fleets.history(2), Options(method="fp"), "Unknown method"),
        ([life.without_wear() for life in fleets.history(2)], Options(threshold=50), "no wear readings"),
        (fleets.history(2), Options(method="age", threshold=500), "needs at least one life"),
    ],
)
def test_what_cannot_be_fitted_is_refused(lives, options, message):
    with pytest.raises(InputError, match=message):
        fit_prognoser(lives, options)


def test_a_wild_wear_reading_is_still_doubted_after_a_row_without_wear():
    forecast = fitted("pf").forecast(with_wear(running(), [-2, -1], [1000, np.nan]))
    assert_near_truth(forecast)


def test_a_sensor_that_drops_to_zero_is_set_aside():
    life = running(0.9).without_wear()
    usual = fitted("auto", True).forecast(life)
    life.sensors["force"][-1] = 120
    forecast = fitted("auto", True).forecast(life)
    assert forecast.rul[P50] == pytest.approx(usual.rul[P50], rel=0.25) and "in force" in notes(forecast)


def test_wear_in_the_wrong_unit_is_never_ok():
    too_large = fitted("auto").forecast(replace(running(), wear=running().wear * 1000))
    assert too_large.status(Planning()) == "failed" and "unit may be wrong" in notes(too_large)
    (negative,) = fitted("auto").forecast_fleet([replace(running(), wear=running().wear * -1000)])
    assert negative.status(Planning()) == "unknown"


def test_an_asset_without_the_wear_that_the_model_reads_says_so():
    forecast = fitted("auto").forecast(running(0.8).without_wear())
    assert "no usable reading" in notes(forecast) and forecast.rul[P50] < 40


def test_wear_that_falls_back_is_taken_for_a_likely_replacement():
    assert "replaced" in notes(fitted("auto").forecast(with_wear(running(0.9), slice(-6, None), 10.5)))


def test_an_inspection_outweighs_the_sensors():
    life = running(0.6).without_wear()
    by_sensors, inspected = (
        fitted("auto", True).forecast(with_wear(life, -1, wear)) for wear in (np.nan, 35)
    )
    assert inspected.rul[P50] < 0.8 * by_sensors.rul[P50]


def test_with_no_history_an_unclear_side_of_the_threshold_is_unknown():
    lives = [Life("a", np.arange(4.0), np.array(wear)) for wear in ([1.85, 1.856, 1.86, 1.867], [1.5] * 4)]
    forecasts = fit_prognoser([], Options(threshold=1.4)).forecast_fleet(lives)
    assert [forecast.status(Planning()) for forecast in forecasts] == ["unknown", "unknown"]
