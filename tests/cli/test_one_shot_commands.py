"""`predict`, `backtest` and `features`, as a user types them."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile

from wearcast.cli import main
from wearcast.tasks.output.forecast_table import FORECAST_COLUMNS

PREDICT = "predict fleet.csv --history history.csv --wear crack --threshold 10 --method pf --particles 200"
NAMES = ["=SUM(A1)", "[bold]x[/]", "007", "NA", "-5", "a\x1b[31m", ":smile:"]


def paths(rates, until, seed):
    """Simulated cracks that grow at a steady rate, with a sensor that follows them."""
    random = np.random.default_rng(seed)
    time = np.arange(0, until + 1, 5.0)
    cracks = {name: 1 + rate * time + random.normal(0, 0.03, len(time)) for name, rate in rates.items()}
    return pd.concat(
        pd.DataFrame({"unit": name, "hours": time, "crack": crack, "rms": 2 * crack + random.normal(0, 0.1)})
        for name, crack in cracks.items()
    )


FLEET = paths({"slow": 0.09, "fast": 0.12}, 70, 1)


@pytest.fixture
def wearcast(tmp_path, monkeypatch, capsys):
    """Runs a command line beside history.csv and fleet.csv; returns exit code, output and remarks."""
    monkeypatch.chdir(tmp_path)
    history = paths({f"old{k}": rate for k, rate in enumerate(np.linspace(0.08, 0.13, 6))}, 120, 0)
    history.to_csv("history.csv", index=False)
    FLEET.to_csv("fleet.csv", index=False)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["wearcast", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code, *capsys.readouterr())

    return run


def forecast(wearcast, line=PREDICT):
    code, out, remarks = wearcast(f"{line} --out -")
    assert code == 0, remarks
    table = pd.read_csv(io.StringIO(out), dtype={"asset": str}, keep_default_na=False, na_values=[""])
    return table.set_index("asset", drop=False), remarks


def test_predict_ranks_the_fleet_and_shows_its_choices(wearcast):
    table, remarks = forecast(wearcast)
    watched = ("condition", "since", "signs", "departure", "peers", "peer_signs")
    assert tuple(table.columns) == (*FORECAST_COLUMNS, *watched)
    assert list(table["asset"]) == ["fast", "slow"]
    np.testing.assert_allclose(table["rul_p50"], [5, 30], rtol=0.25)
    assert "asset from 'unit'; time from 'hours'; wear from 'crack'" in remarks


def test_an_untidy_file_gives_the_same_forecast(wearcast, tmp_path):
    clean, _ = forecast(wearcast)
    text = (
        FLEET.sample(frac=1, random_state=0)
        .rename(columns=str.upper)
        .to_csv(sep=";", decimal=",", index=False)
    )
    (tmp_path / "fleet.csv").write_text(f"Export;;;\n{text}\nEnd\n", encoding="utf-16")
    pd.testing.assert_frame_equal(forecast(wearcast)[0], clean)


def test_a_fleet_with_sensors_only(wearcast):
    FLEET.drop(columns="crack").to_csv("fleet.csv", index=False)
    table, remarks = forecast(wearcast)
    np.testing.assert_allclose(table["wear"], [9.4, 7.3], rtol=0.05)
    assert "little or no measured wear" in remarks


def test_without_history_it_says_so(wearcast):
    table, remarks = forecast(wearcast, PREDICT.replace("--history history.csv", ""))
    assert table.loc["slow", "rul_p05"] < 30 < table.loc["slow", "rul_p95"]
    assert "own trend" in remarks


def test_one_assets_bad_rows_leave_the_others_forecast(wearcast):
    clean, _ = forecast(wearcast)
    pd.concat([FLEET, FLEET.tail(1).assign(crack=1.0)]).to_csv("fleet.csv", index=False)
    table, remarks = forecast(wearcast)
    assert table.loc["fast", ["status", "time"]].tolist() == ["unknown", 70]
    assert "fleet.csv, row 32" in table.loc["fast", "note"] and "no forecast for 1 of 2" in remarks
    assert table.loc["slow", "rul_p50"] == clean.loc["slow", "rul_p50"]


def test_spares_state_the_level_unrounded_and_the_assets_left_out(wearcast):
    pd.concat([FLEET, FLEET.tail(1).assign(crack=1.0)]).to_csv("fleet.csv", index=False)
    shown = wearcast(f"{PREDICT} --service-level 0.999 --horizon 1")[1]
    assert "at a 99.9% service level: 0, not counting the 1 with no forecast." in shown


def test_timestamps_give_dates(wearcast):
    start = pd.Timestamp("2024-05-01")
    dated = FLEET.assign(date=start + pd.to_timedelta(FLEET["hours"], unit="h")).drop(columns="hours")
    dated.to_csv("fleet.csv", index=False)
    assert "--time-unit" in wearcast(PREDICT)[2]
    table, _ = forecast(wearcast, f"{PREDICT} --time-unit hours")
    hours = (pd.to_datetime(table["date_p50"]) - start) / pd.Timedelta(hours=1)
    np.testing.assert_allclose(hours, 70 + table["rul_p50"], atol=1e-3)


def test_names_stay_text_in_every_output(wearcast, tmp_path):
    paths(dict.fromkeys(NAMES, 0.1), 30, 2).to_csv("fleet.csv", index=False)
    assert set(forecast(wearcast)[0]["asset"]) == {"'=SUM(A1)", *NAMES[1:]}
    _, shown, _ = wearcast(f"{PREDICT} --report page.html --planned-cost 1 --failure-cost 5")
    assert all(f"{name} " in shown for name in NAMES if name.isprintable())
    assert "\x1b" not in shown and "replace in" in shown
    assert "<html" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("--method pff", "Did you mean 'pf'"),
        ("--time hour", "Did you mean 'hours'"),
        ("--conditions speed", "operating condition 'speed'"),
        ("--particles 2000000", "--limit particles=N"),
        ("--limit particles=100", "filter.particles is 200"),
        ("--limit particle=100", "Did you mean 'particles'"),
        ("--history gone.csv", "gone.csv does not exist"),
        ("--out fleet.csv", "is an input"),
        ("--out fleet.csv/x.csv", "cannot be written"),
        ("--timezone Mars/Base", "not a time zone"),
        ("--planned-cost 1", "both"),
        ("--out forecast.xlsx", "writes no .xlsx files"),
        ("--report fleet.PDF", "writes no .PDF files"),
        ("--out both.html --report ./both.html", "two outputs"),
        ("--threshold 0.01", "rises, away from the threshold 0.01"),
    ],
)
def test_mistakes_get_exit_code_2_and_a_remedy(wearcast, extra, message):
    code, out, remarks = wearcast(f"{PREDICT} {extra}")
    assert (code, out) == (2, "") and message in remarks


def test_a_threshold_in_another_unit_is_doubted(wearcast):
    assert "Check the threshold" not in forecast(wearcast)[1]
    assert "far from the threshold 10000" in forecast(wearcast, f"{PREDICT} --threshold 10000")[1]
    alone = PREDICT.replace("--history history.csv", "")
    assert "away from the threshold" in forecast(wearcast, f"{alone} --threshold 0.01")[1]


def test_a_misspelt_wear_column_lists_the_headings_as_typed(wearcast):
    FLEET.rename(columns={"crack": "Wear"}).to_csv("fleet.csv", index=False)
    assert "one of 'Wear', 'rms'" in wearcast("predict fleet.csv --wear waer --threshold 10")[2]


def test_a_recording_given_as_a_table_names_the_format(wearcast):
    wavfile.write("pump.wav", 8000, np.arange(500, dtype=np.int16))
    FLEET[["rms"]].to_csv("pump.csv", index=False)
    for name in ("pump.wav", "pump.csv"):
        code, _, remarks = wearcast(f"predict {name}")
        assert code == 2 and "(--format) to snapshots" in remarks


def test_backtest_compares_with_age(wearcast, tmp_path):
    line = "backtest history.csv --wear crack --threshold 10 --particles 200 --folds 2 --method pf,age"
    code, out, _ = wearcast(f"{line} --planned-cost 1 --failure-cost 10 --plots plots --out -")
    scores = pd.read_csv(io.StringIO(out), index_col="method")
    assert code == 0 and list(scores.index) == ["pf", "age", "fixed interval", "run to failure"]
    assert scores.loc["pf", "error_ratio"] < 0.6 and scores.loc["age", "error_ratio"] == 1
    assert scores["cost_rate"].idxmin() == "pf" and (tmp_path / "plots" / "calibration.png").exists()
    assert f"{scores.loc['pf', 'mae']:.4g}" in wearcast(line)[1]


@pytest.mark.parametrize("extra", ["", "--window 100000", "--rate 0.0166667"])
def test_features_of_a_flat_integer_signal(wearcast, tmp_path, extra):
    (tmp_path / "raw" / "A").mkdir(parents=True)
    for number in (9, 10):
        wavfile.write(tmp_path / "raw" / "A" / f"{number}.wav", 8000, np.full(500, 300, np.int16))
    code, _, remarks = wearcast(f"features raw --channels horizontal --out features.csv {extra}")
    if code:
        assert "window" in extra and "window" in remarks
        return
    table = pd.read_csv("features.csv")
    assert table[["time", "horizontal_rms"]].to_numpy().tolist() == [[9, 300], [10, 300]]
    assert table.notna().all(axis=None)


def test_predict_loads_no_orchestration(wearcast):
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); import wearcast.__main__"
    done = subprocess.run([sys.executable, "-c", script, *PREDICT.split()], capture_output=True, text=True)
    assert done.returncode == 0 and "wearcast.tasks.one_shot.prediction" in done.stdout.split()
    assert not {"prefect", "mlflow", "duckdb", "torch"} & set(done.stdout.split())
