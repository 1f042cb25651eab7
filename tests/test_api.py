import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wearcast
from support import fleets

HISTORY = fleets.table(fleets.history())
FLEET = fleets.table([fleets.worn(name, 110, np.random.default_rng(1), until=0.5) for name in ("007", "NA")])


def test_the_public_surface_is_this_and_loads():
    assert {name for name in wearcast.__all__ if callable(getattr(wearcast, name))} >= {
        "Bearing",
        "FaultOrders",
        "InputError",
        "Law",
        "Measurement",
        "backtest",
        "diagnose",
        "evaluate",
        "features",
        "init",
        "predict",
        "rank_features",
        "run",
        "sql",
        "status",
        "step",
    }


def test_predict_gives_what_the_command_does(tmp_path):
    HISTORY.to_csv(tmp_path / "history.csv", index=False)
    FLEET.to_csv(tmp_path / "fleet.csv", index=False)
    words = "predict fleet.csv --history history.csv --threshold 50 --method pf --horizon 50 --out out.csv"
    subprocess.run([sys.executable, "-m", "wearcast", *words.split()], cwd=tmp_path, check=True)
    written = pd.read_csv(tmp_path / "out.csv", dtype={"asset": str}, keep_default_na=False)
    table = wearcast.predict(FLEET, HISTORY, threshold=50, method="pf", horizon=50)
    assert list(table.columns) == list(written.columns) and list(table["asset"]) == list(written["asset"])
    np.testing.assert_allclose(table[["rul_p50", "p_fail"]], written[["rul_p50", "p_fail"]], rtol=1e-4)
    assert "12 failed" in " ".join(table.attrs["notes"])


def test_settings_reach_the_forecast_and_a_misspelt_one_is_refused():
    settings = {"model": {"method": "age", "threshold": 50}, "costs": {"planned": 1, "failure": 10}}
    table = wearcast.predict(FLEET, HISTORY, settings=settings)
    assert set(table["method"]) == {"age"} and (table["replace_in"] < table["rul_p50"]).all()
    with pytest.raises(wearcast.InputError, match=r"model\.filter\.particles"):
        wearcast.predict(FLEET, HISTORY, settings={"model": {"filter": {"partikles": 50}}})


class Steady(wearcast.Law):
    def start(self, rng, particles):
        return np.array([np.full(particles, 10.0), rng.normal(0.4, 0.1, particles)])

    def advance(self, cloud, dt, inputs, noise):
        cloud[0] += cloud[1] * dt


class Force(wearcast.Measurement):
    def columns(self):
        return ("force",)

    def log_likelihood(self, cloud, reading):
        return stats.norm.logpdf(reading[1], 3 * cloud[0], 6.0)


def test_a_law_and_a_measurement_of_ones_own_give_the_exact_posterior_in_the_users_units():
    time = np.arange(0.0, 41, 4)
    fleet = pd.DataFrame({"asset": "a", "time": time, "force": 3 * (10 + 0.5 * time)})
    settings = {"model": {"filter": {"particles": 20_000}}}
    row = wearcast.predict(
        fleet, HISTORY, threshold=50, law=Steady(), measurement=Force(), settings=settings
    ).iloc[0]
    precision = 1 / 0.1**2 + time @ time / 2**2
    rate = stats.norm((0.4 / 0.1**2 + 0.5 * time @ time / 2**2) / precision, precision**-0.5)
    exact = 40 / rate.ppf([0.95, 0.5, 0.05]) - 40
    np.testing.assert_allclose(row[["rul_p05", "rul_p50", "rul_p95"]].astype(float), exact, rtol=0.01)
    assert row["method"] == "custom"


def test_a_law_that_returns_its_cloud_is_told_so():
    class Returning(Steady):
        def advance(self, cloud, dt, inputs, noise):
            return cloud + 1

    table = wearcast.predict(FLEET, HISTORY, threshold=50, law=Returning())
    assert set(table["status"]) == {"unknown"} and "in place" in table["note"][0]


def test_a_backtest_names_the_column_that_it_left_out(caplog):
    asset, time = HISTORY.columns[:2]
    leaky = HISTORY.assign(countdown=HISTORY.groupby(asset)[time].transform("max") - HISTORY[time])
    with caplog.at_level("INFO", "wearcast.remarks"):
        notes = wearcast.backtest(leaky, wear=HISTORY.columns[2], threshold=50, methods=["age"]).attrs[
            "notes"
        ]
    (said,) = (note for note in notes if "countdown" in note)
    assert said.startswith("Left out") and said in caplog.messages


def test_backtest_and_ranking_are_tables():
    scores = wearcast.backtest(HISTORY, threshold=50, methods=["pf"]).set_index("method")
    assert scores.loc["age", "error_ratio"] == 1 and scores.loc["pf", "error_ratio"] < 0.6
    assert list(wearcast.rank_features(HISTORY, threshold=50)["name"]) == ["force", "hum"]


def test_features_of_a_folder(tmp_path):
    (tmp_path / "pump").mkdir()
    for number in (2, 10):
        np.save(tmp_path / "pump" / f"{number}.npy", number * np.sin(np.arange(1024) * np.pi / 8))
    table = wearcast.features(tmp_path, rate=1000)
    np.testing.assert_allclose(table["ch1_rms"], np.array([2, 10]) / np.sqrt(2))


def test_a_workspace_from_python(tmp_path):
    (data := tmp_path / "data").mkdir()
    HISTORY.drop(columns="wear").to_csv(data / "history.csv", index=False)
    FLEET.drop(columns="wear").to_csv(data / "fleet.csv", index=False)
    workspace = wearcast.init(tmp_path / "plant", data=data)
    for name in ("ingest", "extract", "select", "train", "register"):
        wearcast.step(name, workspace)
    assert list(wearcast.evaluate(workspace, as_of=30)["time"]) == [30, 30]
    table = wearcast.evaluate(workspace)
    assert list(wearcast.status(workspace)["rul_p50"]) == list(table["rul_p50"])
    assert wearcast.sql("SELECT count(*) AS n FROM assets", workspace)["n"][0] == 14
    with pytest.raises(wearcast.InputError, match="nothing"):
        wearcast.sql("SELECT * FROM nothing", workspace)
