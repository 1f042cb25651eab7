"""What every method of Wang, Hu and Gašperin owes a user."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from support.fleets import THRESHOLD, bearing, history, worn
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import SelectionOptions
from wearcast.models.core.options.papers import GasperinOptions, HuOptions, WangOptions
from wearcast.models.core.storable import pack
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.unpacking import unpack

each_method = pytest.mark.parametrize("method", ["ar-pf", "svr-pf", "wiener-smc", "em-kalman"])
each_source = pytest.mark.parametrize("source", ["wear", "sensors", "pca", "index"])


def straight(stage):
    return stage


def with_two_sensors(life):
    return replace(life, sensors={**life.sensors, "hum": life.sensors["hum"] - life.wear})


@cache
def fitted(method, source="wear"):
    lives = [with_two_sensors(life) for life in history(shape=straight)]
    if source == "index":
        return fit_prognoser(
            [life.until(life.time[-1] / 1.08).without_wear() for life in lives], Options(method)
        )
    selection = SelectionOptions(keep=1) if source == "sensors" else SelectionOptions(fusion="pca")
    options = Options(method, THRESHOLD, selection=selection)
    return fit_prognoser(lives, options, wear_is_offline=source != "wear")


def asset(source="wear", **how):
    life = with_two_sensors(worn("a", 100, np.random.default_rng(5), until=0.71, shape=straight, **how))
    return life if source == "wear" else life.without_wear()


def ragged(life):
    """Uneven gaps, one long, and missing readings."""
    life = life.rows(
        (np.random.default_rng(0).random(len(life)) < 0.7) & ((life.time < 20) | (life.time > 35))
    )
    lost = np.arange(len(life)) % 6 == 0
    sensors = {name: np.where(lost, np.nan, values) for name, values in life.sensors.items()}
    return replace(life, wear=np.where(lost, np.nan, life.wear), sensors=sensors)


@each_method
@each_source
def test_remaining_life_is_found_despite_gaps_and_missing_readings(method, source):
    forecast = fitted(method, source).forecast(ragged(asset(source, step=0.7)))
    truth = 100 - forecast.time
    assert forecast.rul[P50] == pytest.approx(truth, rel=0.3)
    assert forecast.rul[P05] <= truth <= forecast.rul[P95]
    assert forecast.wear[1] == (
        pytest.approx(0.7, abs=0.1) if source == "index" else pytest.approx(38, abs=2.5)
    )


@each_method
@each_source
def test_a_stored_model_fed_in_pieces_gives_the_identical_forecast(method, source):
    prognoser = fitted(method, source)
    life = ragged(asset(source, step=0.4))
    description, arrays = pack(prognoser)
    loaded = unpack(json.loads(json.dumps(description)), arrays)
    checkpoint = None
    for stop in (1, 2, 3, 14, 15, 60, len(life)):
        checkpoint = loaded.track(life.rows(slice(stop)), checkpoint)
    whole = prognoser.forecast(life)
    resumed = loaded.conclude("a", checkpoint)
    for part in ("rul", "wear", "path", "notes"):
        np.testing.assert_array_equal(getattr(resumed, part), getattr(whole, part))


@each_method
def test_the_checkpoint_does_not_grow_with_the_readings(method):
    sizes = [sum(a.size for a in fitted(method).track(asset(step=step)).values()) for step in (0.5, 0.1)]
    assert sizes[1] <= sizes[0] + 200


@each_method
def test_falling_wear_in_other_units_is_forecast_alike(method):
    def converted(life):
        return Life(life.name, 3600 * life.time, 2 - life.wear / 100)

    other = fit_prognoser([converted(life) for life in history(shape=straight)], Options(method, 1.5))
    rul = other.forecast(converted(asset())).rul[P50] / 3600
    assert rul == pytest.approx(fitted(method).forecast(asset()).rul[P50], rel=0.1)


@each_method
@pytest.mark.parametrize("readings", [4, 36])
def test_with_no_history_the_assets_own_trend_is_extended(method, readings):
    life = asset(step=70 / (readings - 1))
    assert fit_prognoser([], Options(method, THRESHOLD)).forecast(life).rul[P50] == pytest.approx(30, rel=0.3)


@each_method
@pytest.mark.parametrize("wear", [10.0, np.nan])
def test_one_reading_gives_the_fleets_prior(method, wear):
    forecast = fitted(method).forecast(Life("a", np.zeros(1), np.array([wear])))
    assert forecast.notes
    assert forecast.rul[P50] == pytest.approx(100, rel=0.25)


@each_method
def test_a_history_of_two_readings_a_life_is_enough(method):
    lives = [Life(str(end), np.array([0.0, end]), np.array([10.0, 50.0])) for end in (90.0, 100.0, 115.0)]
    assert fit_prognoser(lives, Options(method, THRESHOLD)).forecast(asset()).rul[P50] == pytest.approx(
        30, rel=0.3
    )


def test_em_kalman_gives_historys_lifetimes_until_there_is_a_trend():
    rng = np.random.default_rng(0)
    lives = [bearing(f"b{k}", 150 * rng.lognormal(0, 0.3), rng) for k in range(8)]
    prognoser = fit_prognoser(lives, Options("em-kalman"))
    life = bearing("a", 150, rng, lasts=30)
    by_age = fit_prognoser(lives, Options("age"))
    for age in (20, 80, 140):
        quiet = prognoser.forecast(life.until(age))
        assert quiet.rul[P50] == pytest.approx(by_age.forecast(life.until(age)).rul[P50], rel=0.1)
        assert "no trend yet, so this rests on history's lifetimes" in quiet.notes
    assert 0 < prognoser.forecast(life.until(170)).rul[P50] < 20


def test_em_kalman_without_history_gives_no_date_until_there_is_a_trend():
    flat = Life("a", np.arange(40.0), np.random.default_rng(0).normal(10, 0.1, 40))
    prognoser = fit_prognoser([], Options("em-kalman", THRESHOLD))
    assert prognoser.forecast(flat).rul[P50] == np.inf


def test_the_power_law_does_not_take_run_in_for_the_pace_of_wear():
    def runs_in(stage):
        return 0.35 * -np.expm1(-stage / 0.03) + 0.35 * stage + 0.3 * stage**4

    prognoser = fit_prognoser(history(shape=runs_in), Options("pf", THRESHOLD))
    time = np.arange(0.0, 81)
    life = Life("a", time, 10 + 40 * runs_in(time / 100))
    assert prognoser.forecaster.law.run_in == pytest.approx(0.35, abs=0.08)
    for age in (20, 50, 80):
        assert prognoser.forecast(life.until(age)).rul[P50] == pytest.approx(100 - age, rel=0.25)
    assert fitted("ar-pf").forecaster.base.law.run_in == 0


def test_wiener_smc_says_when_wear_is_not_straight():
    curved = fit_prognoser(history(shape=lambda stage: stage**3), Options("wiener-smc", THRESHOLD))
    assert "straight line" in " ".join(curved.forecast(asset()).notes)
    assert "straight line" not in " ".join(fitted("wiener-smc").forecast(asset()).notes)


def test_the_hazard_zone_is_set_in_the_unit_of_wear():
    prognoser = fit_prognoser(history(), Options("wiener-smc", THRESHOLD, hu=HuOptions(zone_sd=2.0)))
    assert prognoser.forecaster.zone * prognoser.preparation.scale.wear_span == pytest.approx(1.96 * 2.0)


@pytest.mark.parametrize(
    ("options", "field", "value"),
    [
        (WangOptions, "max_ar_order", 0),
        (HuOptions, "zone_sd", np.nan),
        (HuOptions, "reading_sd", 0.0),
        (HuOptions, "resample_below", 2.0),
        (GasperinOptions, "window", 5),
        (GasperinOptions, "tolerance", 0.0),
        (GasperinOptions, "refits", -1),
    ],
)
def test_a_bad_option_is_named(options, field, value):
    with pytest.raises(InputError, match=field):
        options(**{field: value})
