"""Small simulated inputs, each of which once gave a confident wrong number."""

import warnings

import numpy as np
import pandas as pd
import pytest

import wearcast


@pytest.fixture
def case(real_data):
    def forecast(name, without=(), **how):
        folder = real_data / "cases" / name
        fleet, history = (
            pd.read_csv(folder / f"{side}.csv").drop(columns=list(without)) for side in ("fleet", "history")
        )
        how |= {"wear": "wear_mm", "threshold": 10} if "wear_mm" in history else {}
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            table = wearcast.predict(fleet, history, **how).set_index("asset")
        table["truth"] = pd.read_csv(folder / "truth.csv", index_col="asset")["true_rul"]
        table["held"] = table["truth"].between(table["rul_p05"], table["rul_p95"])
        return table

    return forecast


@pytest.mark.parametrize(
    ("name", "asset", "median", "said"),
    [
        ("still_running", "F3", 625, "5 failed and 31 suspended"),
        ("life_table", "F1", 2029, "11 failed and 69 suspended"),
        ("life_table", "F3", 667, "11 failed and 69 suspended"),
        ("infant_mortality", "F3", 47, "3 of the failures came early"),
        ("sentinel_history", "F4", 75, "dropout codes"),
        ("leaked_column", "F4", 75, "could have told them: hours_to_failure"),
        ("text_category", "F1", 450, "depends on material"),
    ],
)
def test_history_is_understood(case, name, asset, median, said):
    table = case(name)
    assert table.loc[asset, "rul_p50"] == pytest.approx(median, rel=0.35) and table.loc[asset, "held"]
    assert said in " ".join(table.attrs["notes"])


def test_an_asset_younger_than_all_of_historys_readings_gets_a_wide_interval_that_holds(case):
    table = case("late_entry")
    assert table["held"].all() and "began late in 25 lives" in " ".join(table.attrs["notes"])
    assert table.loc["F1", "rul_p50"] == pytest.approx(660, rel=0.5)
    np.testing.assert_allclose(*table.drop("F1")[["rul_p50", "truth"]].to_numpy().T, rtol=0.2)


@pytest.mark.parametrize(
    ("name", "without", "said"),
    [
        ("sensor_swap", [], "step in vib_rms"),
        ("stopped_machine", [], "standstill"),
        ("stopped_machine", ["rpm"], "standstill"),
        ("sentinel_fleet", [], "dropout code"),
    ],
)
def test_a_sensors_fault_hides_no_urgent_asset(case, name, without, said):
    table = case(name, without)
    worn = table.iloc[0]
    assert (worn.name, worn["status"]) == ("F4", "urgent") and said in worn["note"]
    assert worn["rul_p50"] == pytest.approx(75, rel=0.25) and table["held"].sum() >= 3


def test_intervals_hold_with_a_rougher_gauge_and_outside_historys_conditions(case):
    assert case("noisier_fleet")["held"].sum() >= 25
    assert case("accelerated_test", settings={"model": {"conditions": ["temp_c"]}})["held"].all()


def test_a_rough_gauges_first_scatter_is_not_taken_for_a_step(case):
    scattered = case("noisier_fleet").loc["F11"]
    assert "step" not in scattered["note"] and scattered["status"] == "ok"
