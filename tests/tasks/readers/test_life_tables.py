"""Life tables, as other programs take them, give the fit that lifelines gives."""

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullFitter

import wearcast
from support.records import dataset_of, table
from wearcast import InputError

RANDOM = np.random.default_rng(5)
LIVES = np.round(900 * RANDOM.weibull(2.2, 60), 1) + 1
LIMITS = np.round(RANDOM.uniform(300, 1500, 60), 1)
TIME = np.minimum(LIVES, LIMITS)
FAILED = (LIVES <= LIMITS).astype(int)
ENTRY = np.round(TIME * RANDOM.uniform(0, 0.8, 60) * (RANDOM.random(60) < 0.7), 1)
COUNT = RANDOM.integers(1, 6, 60)
NAMES = [f"U{k}" for k in range(60)]
MAKE = RANDOM.choice(["Aldor", "Brenn"], 60)


def said(failed, survived):
    return np.where(FAILED == 1, failed, survived)


def assert_fits(units, expected, **options):
    fit = wearcast.lifetimes(units, **options).table.query("distribution == 'weibull'").iloc[0]
    assert (fit["shape"], fit["scale"]) == pytest.approx((expected.rho_, expected.lambda_), rel=1e-3)
    assert fit["log_likelihood"] == pytest.approx(expected.log_likelihood_, rel=1e-5)


@pytest.fixture(scope="module")
def plain():
    return WeibullFitter().fit(TIME, FAILED)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"T": TIME, "E": FAILED}, {}),
        ({"T": TIME, "E": FAILED, "group": MAKE}, {}),
        ({"duration": TIME, "observed": FAILED == 1, "load": RANDOM.normal(size=60)}, {}),
        ({"State F or S": said("F", "S"), "State End Time (hr)": TIME, "Subset ID": MAKE}, {}),
        ({"serial": NAMES, "Time to F or S": TIME, "F/S": said("F", "S")}, {}),
        ({"unit": NAMES, "hours": TIME, "Censoring Indicator": said("Failed", "Censored")}, {}),
        ({"unit": NAMES, "cycles": TIME, "right_censored": 1 - FAILED}, {}),
        ({"unit": NAMES, "hours": TIME, "Failure flag": FAILED}, {}),
        ({"id": range(60), "time": TIME, "status": said(2, 1)}, {"words": {"2": "failed"}}),
        ({"time": TIME, "status": said(1, 2)}, {"words": {"2": "suspended"}}),
        ({"time": TIME, "status": said(0, 1)}, {"words": {"0": "failed"}}),
        (
            {"unit": NAMES, "hours": TIME, "Befund": said("defekt", "gut")},
            {"outcome": "Befund", "words": {"defekt": "failed", "gut": "suspended"}},
        ),
        ({"km": TIME, "Failure Mode": said("Wear", "Censored")}, {}),
    ],
    ids=lambda value: ",".join(value),
)
def test_an_outcome_may_have_any_heading_and_coding(plain, columns, options):
    assert_fits(pd.DataFrame(columns), plain, **options)


@pytest.mark.parametrize("heading", ["quantity", "Number in State", "Count", "n", "weights"])
def test_a_row_may_stand_for_several_units(heading):
    units = pd.DataFrame({heading: COUNT, "hours": TIME, "state": said("F", "S")})
    assert_fits(units, WeibullFitter().fit(TIME, FAILED, weights=COUNT))


def test_late_entry_is_exact_in_each_form():
    expected = WeibullFitter().fit(TIME, FAILED, entry=ENTRY)
    assert_fits(pd.DataFrame({"time": TIME, "event": FAILED, "entry": ENTRY}), expected)
    assert_fits(
        pd.DataFrame({"id": NAMES, "start": ENTRY, "stop": TIME, "event": FAILED, "load": COUNT}), expected
    )
    first = pd.DataFrame({"unit": NAMES, "time": ENTRY, "event": 0})[ENTRY > 0]
    assert_fits(pd.concat([first, pd.DataFrame({"unit": NAMES, "time": TIME, "event": FAILED})]), expected)


@pytest.mark.parametrize("header", ["hours\n", "Time to failure\n", ""])
def test_a_bare_list_is_of_failures(tmp_path, header):
    (path := tmp_path / "lives.csv").write_text(header + "\n".join(map(str, LIVES)))
    assert_fits(path, WeibullFitter().fit(LIVES))


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("unit,hours,status|a,5,1|b,7,2|c,9,2", "such as 2=failed,1=suspended"),
        ("unit,hours,kaputt|a,5,1|b,7,0|c,9,1", "does column 'kaputt' tell which units failed"),
        ("hours,status,quantity|5,F,1|7,S,2.5", "row 1: '2.5' in column 'quantity' is no number of units"),
        ("time,event,entry|5,1,2|7,0,8", "row 1: '8' in column 'entry' is no age"),
        ("hours,status,quantity|5,F,1|7,S,90000000", "over the limit"),
    ],
)
def test_what_cannot_be_known_is_asked(text, question):
    with pytest.raises(InputError, match=question):
        dataset_of(None, table(text))


def test_the_readings_of_one_unnamed_asset_are_no_life_table():
    hours = np.cumsum(RANDOM.uniform(1, 9, 40)).round(1)
    log = pd.DataFrame({"hours": hours, "rms": RANDOM.random(40), "failed": np.arange(40) == 39})
    (life,) = dataset_of(None, log).history
    assert (len(life), life.outcome, life.end) == (40, "failed", hours[-1])


@pytest.mark.parametrize("sensor", ["T", "ttf", "duration", "count"])
@pytest.mark.parametrize("time", ["age", "hours"])
def test_a_sensor_with_a_life_tables_heading_does_not_make_one(time, sensor):
    log = pd.DataFrame({time: np.arange(40.0), sensor: np.arange(40, 0, -1), "rms": RANDOM.random(40)})
    assert (
        len(
            dataset_of(
                None, log.assign(failed=np.arange(40) == 39), time=time if sensor == "T" else None
            ).history
        )
        == 1
    )
    assert len(dataset_of(None, log, time=time).history) == 1


def test_a_remark_beside_the_lives_changes_nothing():
    remarks = [f"checked, note {k}" for k in range(60)]
    assert_fits(pd.DataFrame({"hours": LIVES, "remark": remarks}), WeibullFitter().fit(LIVES))
    grouped = pd.DataFrame(
        {"hours": 100 * np.arange(1, 61), "status": said("F", "S"), "qty": COUNT, "remark": remarks}
    )
    assert_fits(grouped, WeibullFitter().fit(grouped["hours"], FAILED, weights=COUNT))
