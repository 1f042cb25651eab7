"""The short form of each experiment."""

from dataclasses import replace

import numpy as np
import pytest

from support.experiments import tables
from wearcast.tasks.reproduce import gasperin, hu, wang
from wearcast.tasks.reproduce.cutters import read_cutters
from wearcast.tasks.reproduce.wang_cases import service_case


def test_wang(real_data):
    found = tables(wang.run(real_data, quick=True))
    assert found["features"][["r", "pca_r"]].min(axis=None) > 0.96
    rul = found["rul_paper"].drop_duplicates("method").set_index("method")
    assert rul.loc["ar-pf as evidence", "rul_p50"] == pytest.approx(96, abs=15)
    for name in ("pf", "ar-pf", "svr-pf"):
        assert rul.loc[name, "rul_p05"] < 95 < rul.loc[name, "rul_p95"]
    width = found["shrinkage"].query("protocol == 'paper'").set_index("method")["median_width"]
    for name in ("ar-pf", "svr-pf"):
        assert width[f"{name} as evidence"] < 0.6 * width["pf"] < width[name]
    error = found["rmse"].query("protocol == 'paper'")
    assert (error["ar-pf as evidence"] < error["pf"]).all()


def test_wangs_protocol_in_service_reads_neither_the_wear_nor_the_future(real_data):
    cutter, *others = read_cutters(real_data)
    sensors = {
        name: np.where(cutter.time > 200, 3 * values, values) for name, values in cutter.sensors.items()
    }
    altered = replace(cutter, wear=cutter.wear * 1.1, sensors=sensors)
    first, second = (service_case(life, others, False).rul("svr-pf", 200) for life in (cutter, altered))
    np.testing.assert_array_equal(first, second)


def test_hu(real_data):
    found = tables(hu.run(real_data, quick=True))
    fleet = found["fleet_prior"]
    summary = found["summary"].set_index("protocol")
    assert list(found["paper"]["origin"]) == [35, 55, 75, 95, 115, 135]
    assert (fleet["rul_p50"] - fleet["true_rul"]).abs().max() < 20
    assert summary.loc["fleet prior", "coverage"] == 1
    assert summary.loc["paper", "median_error"] < 25
    assert summary["mean_interval_coverage"].max() <= 0.5


def test_gasperin(real_data):
    found = tables(gasperin.run(real_data, quick=True))
    late = found["gearboxes"].query("hours_ahead == 5")
    assert (late["dated"] == 1).all()
    assert late["error"].max() < 5
    trend = found["trend"].set_index("stage")
    assert trend.loc["last 10 h", ["eigenvalue_above_1", "trend_test"]].min() > 0.95
    assert trend.loc["healthy", "trend_test"] < 0.15 < 0.3 < trend.loc["healthy", "eigenvalue_above_1"]
    bearings = found["xjtu"].query("form == 'default'").set_index("readings_ahead")
    assert bearings.loc[3, "dated"] > 0.8
    assert bearings.loc[3, "error"] < 10
