"""Each template on its data. The public data sets run through the command line and Prefect, whole."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from support.workspaces import changed, forecast, query, run
from wearcast import InputError
from wearcast.tasks.registry.model_files import load_prognoser
from wearcast.tasks.store.lives import read_history
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.templates.creation import create_workspace


def init_and_run(folder, template, data):
    for arguments in (["init", "w", "--template", template, "--data", data], ["-C", "w", "run"]):
        command = [Path(sys.executable).parent / "wearcast", *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    workspace = Workspace.open(folder / "w")
    assert (workspace.reports / "index.html").stat().st_size > 10_000
    table = pd.read_csv(workspace.reports / "fleet.csv", index_col="asset")
    assert (table["rul_p05"] <= table["rul_p50"]).all() and (table["rul_p50"] < table["rul_p95"]).all()
    assert set(table["method"]) == {"auto"}
    return workspace, table


def sides(workspace):
    return dict(query(workspace, "SELECT role, list(asset ORDER BY asset) FROM assets GROUP BY role"))


def test_phm2010_forecasts_the_unmeasured_cutters_from_sensors_as_of_cut_180(real_data, tmp_path):
    workspace, table = init_and_run(tmp_path, "phm2010", real_data / "phm2010")
    assert sides(workspace) == {"history": ["c1", "c4", "c6"], "fleet": ["c2", "c3", "c5"]}
    assert table["time"].to_dict() == {"c2": 180, "c3": 180, "c5": 180}
    prognoser = load_prognoser(workspace.trained / "prognoser")
    assert (prognoser.failure_level, prognoser.wear_is_offline, len(prognoser.lifetimes)) == (150, True, 3)
    assert table["wear"].between(70, 150).all()  # the measured cutters are at 95 to 125 µm by then
    assert table["rul_p50"].between(20, 200).all()
    flutes = pd.read_csv(real_data / "phm2010/c4_wear.csv", index_col="cut")
    stored = query(workspace, "SELECT wear FROM wear WHERE asset = 'c4' ORDER BY time")
    np.testing.assert_allclose(np.ravel(stored), flutes.max(axis=1), rtol=1e-12)


def test_femto_runs_from_raw_archives_with_no_wear_and_no_threshold(real_data, tmp_path):
    workspace, table = init_and_run(tmp_path, "femto", real_data / "femto")
    assert sides(workspace) == {
        "history": ["Bearing1_2", "Bearing2_1", "Bearing2_2"],
        "fleet": ["Bearing3_1"],
    }
    assert query(workspace, "SELECT count(*), min(len(samples)) FROM signals") == [(2 * 3094, 2560)]
    assert table.loc["Bearing3_1", "time"] == 3600  # of 5,150 s
    assert "rehearsal" in table.loc["Bearing3_1", "note"]
    prognoser = load_prognoser(workspace.trained / "prognoser")
    assert prognoser.uses_health_index
    assert sorted(prognoser.lifetimes) == pytest.approx([7970, 8710, 9110])


@pytest.mark.parametrize(("template", "history", "fleet"), [("cmapss", 100, 100), ("xjtu", 14, 1)])
def test_other_public_sets_find_their_history_and_fleet(real_data, tmp_path, template, history, fleet):
    result = run(create_workspace(tmp_path, template, real_data / template), "ingest", "extract")
    assert (result.history, result.fleet) == (history, fleet)


def raw_files(folder, names, columns, **text):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(folder / name, np.random.default_rng(0).normal(size=(256, columns)), "%.3f", **text)


def test_ims_counts_hours_from_the_file_names(tmp_path):
    names = [f"{test}/2004.02.12.{hour}.32.39" for test in ("1st_test", "2nd_test") for hour in range(10, 15)]
    raw_files(tmp_path / "ims", names, 4, delimiter="\t")
    workspace = create_workspace(tmp_path / "w", "ims", tmp_path / "ims", {"data.settle_seconds": 0})
    run(workspace, "ingest", "extract")
    assert list(read_history(workspace).lives[0].time) == [0, 1, 2, 3, 4]


def test_phm2010_in_its_published_raw_layout(tmp_path):
    raw_files(
        tmp_path / "phm", [f"c{c}/c_{c}_00{k}.csv" for c in (1, 2) for k in (1, 2, 3)], 7, delimiter=","
    )
    (tmp_path / "phm/c1_wear.csv").write_text("cut,flute_1,flute_2,flute_3\n1,30,40,35\n3,55,50,45\n")
    workspace = create_workspace(tmp_path / "w", "phm2010", tmp_path / "phm", {"data.settle_seconds": 0})
    run(workspace, "ingest", "extract")
    assert sides(workspace) == {"history": ["c1"], "fleet": ["c2"]}
    np.testing.assert_array_equal(read_history(workspace).lives[0].wear, [40, np.nan, 55])


def test_a_bearing_in_the_settings_adds_the_likely_fault_as_it_was_then(tmp_path):
    rate = 8000
    rpm = 1800
    outer = 3.6
    random = np.random.default_rng(0)
    time = np.arange(11 * rate) / rate
    ringing = np.exp(-900 * (time % (60 / rpm / outer))) * np.sin(2 * np.pi * 2500 * time)
    for side, name, knocks in [
        ("history", "old", (0, 1, 2)),
        ("fleet", "sick", (0, 0, 2)),
        ("fleet", "well", (0, 0)),
    ]:
        (tmp_path / "raw" / side / name).mkdir(parents=True)
        for age, knock in enumerate(knocks, start=1):
            signal = random.normal(0, 0.3, len(time)) + knock * ringing
            np.savez(tmp_path / f"raw/{side}/{name}/{age}.npz", rate=rate, shaking=signal)
    orders = {"outer": outer, "inner": 5.4, "element": 4.7}
    changes = {
        "model.method": "age",
        "data.settle_seconds": 0,
        "features.rpm": rpm,
        "features.bearing_orders": orders,
    }
    workspace = create_workspace(tmp_path / "w", "snapshots", tmp_path / "raw", changes)
    run(workspace)
    for as_of, expected in ((None, "outer"), (2, "none")):
        faults = forecast(workspace, as_of=as_of).table.set_index("asset")["fault"]
        assert faults.to_dict() == {"sick": expected, "well": "none"}


def test_the_default_fleet_is_labelled_simulated_and_takes_a_planned_duty(tmp_path):
    small = {
        "model.deng.network.iterations": 20,
        "model.deng.network.passes": 10,
        "model.filter.particles": 200,
    }
    workspace = create_workspace(tmp_path, "ballscrew", changes=small | {"backtest.folds": 2})
    run(workspace)
    usual = forecast(workspace)
    assert "simulated" in usual.summary and usual.table["simulated"].all()
    assert set(usual.table["method"]) == {"mc-gru-pf"}
    for name in ("params.yaml", "reports/metrics.json", "reports/index.html"):
        assert "simulated" in (tmp_path / name).read_text().lower()
    truth = pd.read_csv(tmp_path / "data/truth.csv", index_col="asset")["rul"]
    life_left = usual.table.set_index("asset")["rul_p50"]
    assert life_left.corr(truth) > 0.9

    harder = forecast(changed(workspace, {"evaluate.duty": {"load": 400}}))
    assert harder.filtered == 0
    assert (harder.table.set_index("asset")["rul_p50"] / life_left).max() < 0.8
    with pytest.raises(InputError, match="Did you mean 'load'"):
        forecast(changed(workspace, {"evaluate.duty": {"lod": 400}}))


def test_simulating_never_replaces_a_users_files(tmp_path):
    workspace = create_workspace(tmp_path, "milling")
    (tmp_path / "data").mkdir()
    (tmp_path / "data/mine.csv").write_text("precious")
    with pytest.raises(InputError, match="not simulated"):
        run(workspace, "simulate")
    assert (tmp_path / "data/mine.csv").read_text() == "precious"
