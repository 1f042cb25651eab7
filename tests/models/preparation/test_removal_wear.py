"""Wear that is measured only as parts come out. All data is simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import wearcast
from support.shop import cutters_alone, shop, shop_dataset
from wearcast.models.core.lives import Life
from wearcast.models.preparation.teardowns import fit_wear_curve
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.tasks.templates.shop import flank_wear


def fitted(readings, orders, **model):
    kind = shop_dataset(readings, orders, {"model": {"method": "fleet-pf", **model}}).kinds[""]
    return kind, fit_prognoser(kind.history, kind.options, wear_is_offline=kind.wear_is_offline)


def teardowns(start, rate, exponent, count=60):
    random = np.random.default_rng(0)
    ages = random.uniform(10, 100, count)
    wear = start + rate * random.lognormal(0, 0.1, count) * (ages / 100) ** exponent
    return pd.DataFrame({"asset": [f"u{k}" for k in range(count)], "time": ages, "wear": wear})


def test_the_sensors_estimate_the_wear_that_was_measured_at_removal():
    readings, orders = cutters_alone()
    kind, prognoser = fitted(readings, orders)
    truth = shop()[2].query("asset.str.endswith('cutter')")
    turns = (truth["age"].diff().fillna(-1) < 0).groupby(truth["asset"]).cumsum()
    true_wear = []
    estimates = []
    for k, life in enumerate(kind.history[::2]):
        row = len(life) * (k % 4) // 4
        is_own = truth["asset"].str.startswith(life.name[:4]) & (turns == life.position.number)
        true_wear.append(flank_wear(truth["used"][is_own].iloc[row]))
        estimates.append(prognoser.forecast(life.rows(slice(row + 1)).without_wear()).wear)
    low, middle, high = np.transpose(estimates)
    assert np.sqrt(np.mean((middle - true_wear) ** 2)) < 0.6 * np.std(true_wear)
    assert np.mean((low < true_wear) & (true_wear < high)) > 0.7
    assert not prognoser.uses_health_index and "measurements at removal" in prognoser.notes[1]


def test_wear_that_no_sensor_follows_is_left_empty():
    readings, orders = cutters_alone(days=30)
    wear = orders["flank_wear_mm"] * np.random.default_rng(0).lognormal(0, 1.5, len(orders))
    kind, prognoser = fitted(readings, orders.assign(flank_wear_mm=wear))
    forecast = prognoser.forecast(kind.fleet[0])
    assert np.isnan(forecast.wear).all() and np.isfinite(forecast.rul).all()
    assert "its wear cannot be estimated" in forecast.notes and "left empty" in prognoser.notes[1]


@pytest.mark.parametrize(
    ("start", "rate", "exponent", "threshold"), [(0, 1, 0.5, 1.2), (0, 1, 2, 1.2), (12, -5, 1, 6)]
)
def test_single_readings_at_different_ages_give_the_fleets_curve(start, rate, exponent, threshold):
    rows = teardowns(start, rate, exponent).itertuples()
    curve = fit_wear_curve(
        [Life(one.asset, np.array([one.time]), np.array([one.wear])) for one in rows], threshold
    )
    assert curve.start == pytest.approx(start, abs=0.25) and curve.exponent == pytest.approx(
        exponent, rel=0.15
    )


def test_teardowns_alone_forecast_when_the_curve_meets_the_threshold():
    fleet = pd.DataFrame({"asset": ["young", "old"], "time": [20.0, 80.0], "wear": np.nan})
    table = wearcast.predict(fleet, history=teardowns(0, 1, 2), threshold=1.44).set_index("asset")
    assert list(table.loc[["young", "old"], "rul_p50"]) == pytest.approx([100, 40], rel=0.12)
    assert list(table.loc[["young", "old"], "wear"]) == pytest.approx([0.04, 0.64], abs=0.08)


def test_each_component_takes_its_own_column_and_a_repair_tells_of_the_failed_part():
    days = pd.date_range("2024-01-01 12:00", periods=9)
    readings = pd.DataFrame({"machine": "M", "time": days, "force": np.arange(9.0)})
    orders = pd.DataFrame(
        [
            ("tool", "failed", "2024-01-03 13:00", None, None),
            ("tool", "replaced", "2024-01-03 15:00", 0.3, None),
            ("screw", "replaced", "2024-01-06 15:00", None, 40),
        ],
        columns=["component", "event", "date", "VB (mm)", "backlash_um"],
    )
    kinds = shop_dataset(readings, orders.assign(machine="M")).kinds
    assert np.array_equal(kinds["tool"].history[1].wear, [np.nan, np.nan, 0.3], equal_nan=True)
    assert kinds["screw"].history[1].wear[-1] == 40


def test_a_machines_column_of_wear_and_its_threshold_belong_to_one_component():
    readings, orders, truth = shop()
    cutter = truth[truth["asset"].str.endswith("cutter")]
    cutter = cutter.assign(machine=cutter["asset"].str[:4], wear=flank_wear(cutter["used"]))
    readings = readings.merge(cutter[["machine", "timestamp", "wear"]])
    kinds = shop_dataset(readings, orders.iloc[:, :4], {"model": {"threshold": 0.24}}).kinds
    assert {name: kind.options.threshold for name, kind in kinds.items()} == {
        "cutter": 0.24,
        "screw": None,
        "spindle": None,
    }
    screw = fit_prognoser(kinds["screw"].history, replace(kinds["screw"].options, method="age"))
    assert screw.uses_health_index and "another component's" in screw.notes[1]


def test_a_cell_of_wear_that_is_no_number_costs_only_that_measurement():
    readings, orders = cutters_alone(days=20)
    cells = orders["flank_wear_mm"].map("{:g}".format).replace("nan", "")
    measured = (cells != "").sum()
    cells[cells.index[cells != ""][0]] = "chipped"
    dataset = shop_dataset(readings, orders.assign(flank_wear_mm=cells))
    assert sum(np.isfinite(life.wear).sum() for life in dataset.history) == measured - 1
    assert any("'chipped' in column 'flank_wear_mm' is not a number" in one for one in dataset.warnings)
