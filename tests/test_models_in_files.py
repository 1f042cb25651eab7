"""Fit once, predict often; and kinds that each get a model."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import wearcast
from support.workspaces import IN_SERVICE, THRESHOLD, in_service, life
from wearcast.cli import build_app

NAMES = {"time": "cycles", "wear": "crack"}
HISTORY = pd.concat(life(f"old-{k}", k) for k in range(6)).rename(columns=NAMES)
FLEET = pd.concat(map(in_service, IN_SERVICE)).rename(columns=NAMES)
FAST = {"model": {"method": "pf", "filter": {"particles": 100}}}
HOW = {"wear": "crack", "threshold": THRESHOLD, "settings": FAST}


@pytest.fixture(scope="module")
def model():
    return wearcast.fit(HISTORY, **HOW)


def test_a_saved_model_forecasts_as_predict_does_and_reads_as_history_was_read(model, tmp_path):
    model.save(tmp_path / "a")
    loaded = wearcast.load(tmp_path / "a")
    loaded.save(tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes() and repr(loaded) == model.summary()
    other = FLEET.assign(time=0.1 * FLEET["cycles"]).rename(columns=str.upper)
    pd.testing.assert_frame_equal(
        loaded.predict(other, horizon=5), wearcast.predict(FLEET, HISTORY, horizon=5, **HOW)
    )


def test_the_distribution_holds_the_tables_quantiles_and_is_drawn(model):
    result = model.forecast(FLEET)
    np.testing.assert_array_equal(
        result.distribution.loc[[0.05, 0.5, 0.95]].T, result.table.filter(like="rul_p")
    )
    wear, risk = result.plot("B").axes
    np.testing.assert_array_equal(wear.lines[0].get_ydata(), in_service("B")["wear"])
    np.testing.assert_array_equal(risk.lines[0].get_xdata(), result.distribution["B"][:0.98])
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(wearcast.InputError, match="'b2'"):
        result.plot("b2")


def test_a_fleet_that_the_model_cannot_read_is_refused(model):
    offline = wearcast.fit(HISTORY, wear_is_offline=True, **HOW)
    assert offline.predict(FLEET.drop(columns="crack"))["rul_p50"].notna().all()
    for one, fleet, message in [
        (model, FLEET.drop(columns="crack"), "--offline-wear"),
        (offline, FLEET.drop(columns="heat"), "reads 'heat'"),
        (model, FLEET.rename(columns={"cycles": "hours"}), "is in hours .* but in cycles"),
    ]:
        with pytest.raises(wearcast.InputError, match=message):
            one.predict(fleet)
    with pytest.raises(wearcast.InputError, match="'threshold' cannot change"):
        model.predict(FLEET, settings={"model": {"threshold": 5}})


def test_a_file_that_is_no_model_or_a_newer_one_is_refused(model, tmp_path):
    model.save(path := tmp_path / "model")
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(wearcast.InputError, match="cannot be read as a model"):
        wearcast.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", json.dumps({"format_version": 2}))
    with pytest.raises(wearcast.InputError, match="Upgrade wearcast"):
        wearcast.load(path)


def two_kinds(table):
    """Screws last ten times as long as cutters, and wear a hundredth as much."""
    screws = table.assign(asset="s" + table["asset"], cycles=10 * table["cycles"], crack=table["crack"] / 100)
    return pd.concat([table.assign(part="cutter"), screws.drop(columns="heat").assign(part="screw")])


def test_each_kind_is_forecast_as_if_it_were_alone(tmp_path):
    history = two_kinds(HISTORY)
    fleet = two_kinds(FLEET)
    fleet = pd.concat([fleet, FLEET.head(3).assign(asset="g", part="gear")])
    how = {"wear": "crack", "by": "part", "thresholds": {"cutter": 10, "screw": 0.1}, "settings": FAST}
    result = wearcast.forecast(fleet, history, **how)
    table = result.table.set_index("asset")
    for kind, threshold in how["thresholds"].items():
        own = (rows[rows["part"] == kind].drop(columns="part") for rows in (fleet, history))
        alone = wearcast.predict(*own, **HOW | {"threshold": threshold}).set_index("asset")
        pd.testing.assert_frame_equal(table.loc[table["kind"] == kind, alone.columns], alone, check_like=True)
    assert table["rul_p50"].dropna().is_monotonic_increasing
    assert "there is no model for 'gear'" in table.loc["g", "note"]

    wearcast.fit(history, **how).save(tmp_path / "model")
    pd.testing.assert_series_equal(
        wearcast.load(tmp_path / "model").predict(fleet)["rul_p50"], result.table["rul_p50"]
    )
    scores = wearcast.backtest(history, **how | {"settings": FAST | {"backtest": {"folds": 2}}})
    assert scores[["kind", "method"]].to_numpy().tolist() == [
        [k, m] for k in ("cutter", "screw") for m in ("pf", "age")
    ]


def test_the_commands_fit_predict_check_and_backtest_take_kinds(tmp_path, monkeypatch):
    def command(line):
        return CliRunner().invoke(build_app(), line.split(), catch_exceptions=False).stdout

    monkeypatch.chdir(tmp_path)
    two_kinds(HISTORY).to_csv("h.csv", index=False)
    two_kinds(FLEET).to_csv("f.csv", index=False)
    data = "--wear crack --by part --thresholds cutter=10,screw=0.1"
    how = f"{data} --method pf --particles 100"
    assert "'screw': method pf, failing at a wear of 0.1." in command(f"fit h.csv {how} --out m")
    saved = command("predict f.csv --model m --out - --report r.html")
    assert saved == command(f"predict f.csv --history h.csv {how} --out -") and saved.count(",screw,") == 3
    assert Path("r.html").read_text().count(" be trusted?") == 2
    assert "screw: Enough" in command(f"check f.csv --history h.csv {data} --out l.csv --plot l.svg")
    assert (
        list(pd.read_csv("l.csv")["outcome"].value_counts()) == [12, 6]
        and "<svg" in Path("l.svg").read_text()
    )
    assert command(f"backtest h.csv {data} --method age --folds 2").count("error_ratio") == 2
