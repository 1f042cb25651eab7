import json
import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from support.reports import full_report, words
from wearcast.models.core.forecast import LEVELS
from wearcast.models.evaluation.backtest import Replay
from wearcast.tasks.output.forecast_table import remarks_in
from wearcast.tasks.report import wording
from wearcast.tasks.report.changes import changes_since
from wearcast.tasks.report.held_out import error_over_life
from wearcast.tasks.report.page import render
from wearcast.tasks.report.plots import write_backtest_plots


def run(rows, **constant):
    table = pd.DataFrame(rows, columns=["asset", "time", "rul_p50", "status"])
    return table.assign(rul_p05=table["rul_p50"] - 10, rul_p95=table["rul_p50"] + 10, **constant)


def test_changes_are_told_from_mere_ageing():
    long_ago = run([("retired", 5, 50, "ok")], run=1, model_version="1")
    names = ["ageing", "worse", "better", "moved", "gone"]
    last = run([(name, 10, 100, "plan") for name in names], run=2, model_version="1")
    today = run(
        [
            ("ageing", 60, 52, "plan"),
            ("worse", 60, 20, "urgent"),
            ("better", 10, 300, "ok"),
            ("moved", 60, 100, "plan"),
            ("new", 1, 100, "ok"),
        ],
        model_version="2",
    )
    changes = changes_since(today, pd.concat([long_ago, last]), {"gone": "failed"})
    found = [rows["asset"].tolist() for rows in (changes.worse, changes.better, changes.moved)]
    assert found == [["worse"], ["better"], ["moved"]]
    assert (changes.new, changes.ended) == (["new"], {"gone": "failed"})
    assert (changes.with_new_readings, changes.models) == (3, [("", "1", "2")])
    assert changes_since(today, last[:0], {}) is None
    before = last.assign(condition=["normal", "alarm", None, "changed", "normal"])
    assert changes_since(today.assign(condition="alarm"), before, {}).alarmed == ["ageing", "moved"]


def test_the_top_of_the_page_needs_no_script():
    text = words(full_report())
    assert "cutter-1 has failed." in text
    assert re.search("Replace first Failed cutter-1 has failed .*? Replace now Urgent", text)
    assert "Likely fault: outer race" in text
    assert "The model changed from version 1 to 2." in text
    assert "This leaves out 1 asset with no forecast." in text
    assert "5f2a91c07be4" in text


def test_only_simulated_data_is_called_simulated():
    assert "Simulated data" in words(full_report())
    assert "imulated" not in words(replace(full_report(), simulated=False))


def test_a_model_that_is_no_better_than_age_or_too_sure_is_called_so():
    report = full_report()
    assert "less error than going by age alone" in words(report)
    age = report.backtest["age"]
    too_sure = replace(age, rul=np.repeat(age.rul[:, [99]], len(LEVELS), axis=1))
    text = words(replace(report, backtest={"pf": too_sure, "age": age}))
    assert "no better than going by age alone" in text
    assert "too narrow" in text
    top = text[: text.index("Replace first")]
    assert "held only 0% of the time" in top
    assert "more than replacing at a fixed age" in top
    assert "On past lives" not in words(report)


def test_the_same_report_gives_the_same_bytes_in_another_process(tmp_path):
    script = (
        "import sys; from support.reports import full_report as f; from wearcast.tasks.report import page"
    )
    script += "; page.write_report(f(), page.Path(sys.argv[1]))"
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script, tmp_path / "page.html"], check=True, env=environment)
    assert (tmp_path / "page.html").read_bytes() == render(full_report()).encode()


def test_the_embedded_table_is_the_forecast_table():
    report = full_report()
    data = json.loads(re.search(r'id="data">(.*?)</script>', render(report))[1])
    assert data["assets"] == report.table["asset"].tolist()
    np.testing.assert_allclose(
        np.array(data["numbers"]["rul_p50"], float), report.table["rul_p50"], rtol=1e-6
    )


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (100, "100"), (17.06, "17.1"), (0.012345, "0.0123"), (123456.7, "123,457")]
)
def test_numbers_keep_three_digits(value, text):
    assert wording.number(value) == text


def test_error_over_life_is_a_share_of_each_life():
    time = np.array([1.0, 2, 90])
    end = np.array([100.0, 200, 100])
    rul = np.repeat((end - time + [10, -60, 2])[:, None], len(LEVELS), axis=1)
    used, error = error_over_life(Replay(np.array(["a", "b", "a"]), time, end, rul, time, time))
    np.testing.assert_allclose([used, error], [[6.25, 93.75], [20, 2]])


def test_plots_are_reproducible_and_survive_odd_names_and_open_ended_forecasts(tmp_path):
    report = full_report()
    own = report.backtest["pf"]
    own = own.rows(own.asset <= "past-1")
    odd = replace(own, asset=own.asset + r" $\frac{$", rul=np.where(LEVELS > 0.9, np.inf, own.rul))
    replays = {"pf": odd, "age": report.backtest["age"]}
    first, second = (write_backtest_plots(tmp_path / k, replays, report.prognoser.ranking) for k in "ab")
    assert [path.name for path in first] == ["rul.png", "error.png", "calibration.png", "features.png"]
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]
    assert all(imread(path).std() > 0.05 for path in first)
    assert write_backtest_plots(tmp_path, {"pf": Replay.joined([])}) == []


def test_the_page_is_the_same_in_pieces_of_any_size(monkeypatch):
    whole = render(full_report())
    monkeypatch.setattr("wearcast.tasks.report.page.ITEMS_AT_A_TIME", 2)
    assert render(full_report()) == whole


def test_only_the_risk_that_the_row_itself_states_is_taken_off_a_note():
    notes = ["30% chance of failure within 12.5; it is hot", "30% chance of failure within 12.5", "it is hot"]
    table = pd.DataFrame(
        {"status": ["plan", "urgent", "plan"], "p_fail": 0.3, "horizon": 12.5, "note": notes}
    )
    assert remarks_in(table) == ["it is hot", "", "it is hot"]
    assert remarks_in(table.assign(status="ok")) == notes
