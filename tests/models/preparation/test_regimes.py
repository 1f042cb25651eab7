"""Programmes that shift the sensors and set the rate of wear, and whose symptom is whose. All simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from support.shop import cutters_alone, shop, shop_dataset
from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.lives import Life, Position
from wearcast.models.core.storable import pack
from wearcast.models.preparation.fitting import prepare, prepare_history
from wearcast.models.preparation.hindsight import clean_history
from wearcast.models.preparation.regimes import code_columns
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.unpacking import unpack
from wearcast.tasks.templates.shop import PROGRAMMES

CODES = {"housing": 1001, "flange": 1002, "cover": 7300}  # in no order of their effects


def cutters(change=lambda readings: readings, **model):
    readings, orders = cutters_alone()
    dataset = shop_dataset(change(readings), orders.drop(columns="flank_wear_mm"), {"model": model})
    return dataset.kinds[""]


@pytest.fixture(scope="module")
def kind():
    return cutters(method="forest")


@pytest.fixture(scope="module")
def prognoser(kind):
    return fit_prognoser(kind.history, kind.options)


@pytest.fixture(scope="module")
def components():
    readings, orders, _ = shop()
    return shop_dataset(readings, orders.drop(columns="flank_wear_mm")).kinds


def running(life, words, mix=None):
    """The life's first readings, under these programmes."""
    position = Position("M", 11, False, {"programme": mix} if mix else {}, 10 if mix else 0)
    first = life.rows(slice(len(words)))
    return replace(first, attributes={}, regimes={"programme": np.array(words)}, position=position)


@pytest.mark.parametrize(
    ("heading", "spelling"), [("programme", None), ("NC program no", CODES), ("x7", CODES), ("x7", None)]
)
def test_the_simulated_effects_and_rates_are_found_in_words_or_codes(heading, spelling):
    def respelt(readings):
        words = readings["programme"].map(spelling) if spelling else readings["programme"]
        return readings.drop(columns="programme").assign(**{heading: words})

    own = cutters(respelt)
    preparation, training = prepare(own.history, own.options)
    correction = preparation.correction
    clock = preparation.clock
    (regime,) = correction.regimes
    names = {str(code): word for word, code in CODES.items()}
    truth = PROGRAMMES.loc[[names.get(level, level) for level in regime.levels]]
    assert regime.name == heading and not correction.conditions and heading not in training.features(9)

    def centred(values):
        return np.asarray(values - np.mean(values))

    effects = dict(zip(correction.columns, correction.effects.T, strict=True))
    assert centred(effects["power"]) == pytest.approx(centred(np.log(truth["power"])), abs=0.02)
    assert centred(effects["bearing_temperature"]) == pytest.approx(
        centred(truth["bearing_temperature"]), abs=0.3
    )
    assert [driver.name for driver in clock.drivers] == [heading]
    assert centred(clock.effects) == pytest.approx(centred(np.log(truth["cutter_wear_rate"])), abs=0.3)


def test_a_short_run_of_another_programme_is_no_outlier(kind, prognoser):
    def missing(lives):
        return sum(int(np.isnan(life.sensors["power"]).sum()) for life in lives)

    assert missing(prepare_history(kind.history, kind.options).lives) < 5
    assert missing(clean_history(kind.history, None)[0]) > 20  # where the programme is not known
    assert any("'programme' is a regime with 3 levels" in note for note in prognoser.notes)


def test_what_lies_ahead_is_the_machines_mix_and_not_the_parts_first_hours(kind, prognoser):
    life = max(kind.history, key=len)

    def left(first_hours, usual):
        young = running(life, [first_hours] * 2, {usual: 1.0})
        effects = PROGRAMMES.loc[first_hours]
        sensors = {
            "power": np.full(2, 7.8 * effects["power"]),
            "vibration": np.full(2, 1.8 * effects["vibration"]),
            "feed_torque": np.full(2, 12 * effects["feed_torque"]),
            "bearing_temperature": np.full(2, 42 + effects["bearing_temperature"]),
        }
        return prognoser.forecast(replace(young, sensors=sensors)).rul[P50]

    assert left("cover", "housing") / left("flange", "housing") < 1.4  # by their own rates, it would be 4.9
    assert left("housing", "cover") / left("housing", "flange") > 2.5


def test_an_unseen_programme_widens_the_forecast_and_is_named(kind, prognoser):
    life = max(kind.history, key=len)
    seen = list(life.regimes["programme"][:16])
    usual, novel = (prognoser.forecast(running(life, words)) for words in (seen, [*seen[:12], *["Öse"] * 4]))
    assert "history has no programme 'Öse', which it has run now, so the interval is widened" in novel.notes
    assert not any("programme" in note for note in usual.notes)
    assert novel.rul[P95] / novel.rul[P05] > 1.3 * usual.rul[P95] / usual.rul[P05]


def test_readings_taken_in_pieces_and_a_stored_model_give_the_same_forecast(kind, prognoser):
    life = max(kind.history, key=len)
    life = running(
        life, [*life.regimes["programme"][:8], "new", *life.regimes["programme"][9:20]], {"cover": 1}
    )
    stored = unpack(*pack(prognoser))
    checkpoint = None
    for stop in (3, 10, 20):
        checkpoint = stored.track(life.rows(slice(stop)), checkpoint)
    whole = prognoser.forecast(life)
    pieces = stored.conclude(life.name, checkpoint)
    assert np.array_equal(whole.rul, pieces.rul) and whole.notes == pieces.notes


def test_words_that_follow_the_life_or_never_come_back_are_no_regimes():
    truth = shop()[2].query("asset.str.endswith('cutter')")
    truth = truth.assign(
        machine=truth["asset"].str[:4], verdict=np.where(truth["used"] > 0.8, "worn", "sharp")
    )

    def with_others(readings):
        readings = readings.merge(truth[["machine", "timestamp", "verdict"]])
        days = readings["timestamp"].dt
        return readings.assign(
            lot="L" + (days.day_of_year // 3).astype(str), crew=np.where(days.hour < 12, "a", "b")
        )

    own = cutters(with_others, method="forest")
    notes = fit_prognoser(own.history, own.options).notes
    assert "'verdict' is not taken for a regime, since it follows the life used." in notes
    assert "'lot' is not taken for a regime, since its values do not come back." in notes
    assert any(note.startswith("'crew' changes within lives, but is not seen") for note in notes)


def test_a_regime_can_be_named_or_turned_off():
    named, none = (cutters(conditions=names) for names in (["Programme"], []))
    assert [regime.name for regime in prepare(named.history, named.options)[0].regimes] == ["programme"]
    assert not prepare(none.history, none.options)[0].regimes


def test_a_setting_in_steps_stays_a_quantity():
    speeds = {"cover": 550, "housing": 1000, "flange": 1600}  # as the power goes
    own = cutters(
        lambda table: table[["timestamp", "machine", "power"]].assign(x=table["programme"].map(speeds)),
        conditions=["x"],
    )
    correction = prepare_history(own.history, own.options).preparation.correction
    assert correction.conditions == ("x",) and not correction.regimes


def test_a_coarse_sensor_is_no_code():
    def coarse(table):
        return table.assign(
            power_max=(table["power"] / 3).round(), grade=table["machine"].str[-1].astype(int)
        )

    own = cutters(lambda table: coarse(table).drop(columns="programme"))
    assert not prepare_history(own.history, own.options).regimes


def test_a_position_that_flickers_between_neighbours_is_no_code():
    random = np.random.default_rng(0)
    values = (np.repeat(random.uniform(0, 8, 40), 25) + random.normal(0, 0.15, 1000)).round()
    codes = np.repeat(random.integers(0, 8, 200), 5).astype(float)
    life = Life("M", np.arange(1000.0), np.full(1000, np.nan), {"x": values, "y": codes})
    assert code_columns([life], None) == ["y"]


def test_without_the_programme_a_symptom_is_still_no_condition():
    readings, orders, _ = shop()
    screw = shop_dataset(readings.drop(columns="programme"), orders.iloc[:, :4]).kinds["screw"]
    correction = prepare_history(screw.history, screw.options).preparation.correction
    assert correction.conditions and "feed_torque" not in correction.conditions


@pytest.mark.parametrize(
    ("name", "own", "foreign"),
    [
        ("spindle", {"vibration", "bearing_temperature"}, {"feed_torque"}),
        ("screw", {"feed_torque"}, {"vibration", "bearing_temperature"}),
        ("cutter", {"power"}, {"feed_torque", "bearing_temperature"}),
    ],
)
def test_each_component_reads_its_own_symptoms_and_not_the_others(components, name, own, foreign):
    unrelated = set(prepare_history(components[name].history, components[name].options).unrelated)
    assert foreign <= unrelated and not own & unrelated


def test_the_user_may_name_the_sensors():
    own = cutters(selection={"sensors": ["Vibration"]})
    assert prepare(own.history, own.options)[1].features(9) == ("vibration",)


def test_a_historians_tags_give_the_same_regimes_as_a_tidy_table(kind):
    readings, orders = cutters_alone()
    long = readings.melt(["timestamp", "machine"], var_name="tag").astype({"value": str})
    changes = long.groupby(["machine", "tag"])["value"].shift() != long["value"]
    long = long[changes | (long["tag"] != "programme")]
    coded = long.assign(value=long["value"].replace({word: str(code) for word, code in CODES.items()}))
    wide = readings.pivot(index="timestamp", columns="machine")
    wide = wide.set_axis([f"{machine}.{tag}" for tag, machine in wide.columns], axis=1).reset_index()
    for table, spelling in ((long, {}), (coded, CODES), (wide, {})):
        lives = shop_dataset(table, orders.drop(columns="flank_wear_mm")).history
        for life, tidy in zip(lives, kind.history, strict=True):
            assert list(life.words("programme")) == [str(spelling.get(w, w)) for w in tidy.words("programme")]
            assert np.array_equal(life.sensors["power"], tidy.sensors["power"])
            assert spelling or life.position == tidy.position


def test_a_period_holds_the_readings_of_its_commonest_programme_alone():
    hours = pd.date_range("2024-01-01", periods=10, freq="h")
    readings = pd.DataFrame({"asset": "M", "time": hours, "recipe": list("AABBBBACAD"), "force": range(10)})
    orders = pd.DataFrame({"asset": ["M"], "event": "installed", "time": hours[0]})
    (life,) = shop_dataset(readings, orders, period="4h").fleet
    assert list(life.regimes["recipe"]) == ["B", "B", "D"] and list(life.sensors["force"]) == [2.5, 4.5, 9]
