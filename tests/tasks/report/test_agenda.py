"""What the top of the page tells a planner."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from support.reports import dated_report, full_report, words
from support.workspaces import forecast, in_service, run, save
from wearcast.models.core.forecast import LEVELS
from wearcast.models.evaluation.backtest import Replay
from wearcast.tasks.output.forecast_table import most_urgent_first
from wearcast.tasks.planning.result import Job, MaintenancePlan, WindowLoad
from wearcast.tasks.report import wording
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.page import render

PUMP = {
    "time": 1000.0,
    "wear": 0.5,
    "rul_p05": 214.9,
    "rul_p50": 269.9,
    "rul_p95": 341.3,
    "p_fail": 0.02,
    "status": "ok",
    "note": "",
    "method": "pf",
    "model_version": "1",
    "horizon": 192.4,
    "replace_in": 900.0,
    "order_in": 852.0,
    "last_reading": "2025-04-30 10:00:00",
    "date_p05": "2025-05-12 08:36:01",
    "date_p50": "2025-05-15 09:54:01",
    "date_p95": "2025-05-19 09:01:21",
    "replace_by": "2025-05-09 21:53:31",
    "order_by": "2025-05-07 05:53:31",
    "condition": "normal",
    "since": np.nan,
    "signs": "",
    "since_date": "",
}
CHANGED = {
    "condition": "changed",
    "since": 803.0,
    "signs": "vibration +50%",
    "since_date": "2025-04-08 10:00:00",
}
DUE = {"replace_in": 170.9, "order_in": 122.9}


def pumps(plan=None, **rows):
    table = pd.DataFrame([PUMP | row | {"asset": name} for name, row in rows.items()])
    return Report(most_urgent_first(table), [], plan=plan, time_unit="hours", time_basis="running")


def to_do(report):
    text = words(report)
    return text[
        text.index("What to do" if report.plan is None else "The plan") : text.index("Since the last run")
    ]


def test_an_asset_gets_one_message_with_dates_and_no_false_precision():
    report = pumps(both=DUE | CHANGED | {"open_order": "WO-7"}, noisy=CHANGED, fine={})
    assert to_do(report).startswith(
        "What to do Replace first Due both has about 270 running hours left (210 to 340) "
        "Open work order: WO-7 Since 8 Apr 2025: vibration +50% Replace by 9 May 2025 order by 7 May 2025 "
        "Look at first Changed noisy has about"
    )
    assert to_do(report).count("both") == 1 and "OK" not in to_do(report)
    assert "All 3 Due 1 Changed 1 OK 1" in words(report)


@pytest.mark.parametrize(
    ("value", "text"),
    [(9.48, "9"), (10.1, "10"), (2.46, "2.5"), (0.01234, "0.012"), (9480, "9,500"), (0, "0")],
)
def test_a_forecast_keeps_at_most_two_digits(value, text):
    assert wording.rough(value) == text


def test_next_is_the_asset_that_could_fail_first_whatever_its_negligible_risk():
    later = {"p_fail": 3e-5, "rul_p05": 917.0, "date_p05": "2025-06-07 15:11:23"}
    report = pumps(later=later, sooner={"p_fail": 5e-9})
    assert report.table["asset"].tolist() == ["sooner", "later"]
    assert "Next is sooner, which is 95% sure to last another 210 running hours, until 12 May 2025." in words(
        report
    )


def test_without_costs_the_date_is_the_one_that_keeps_the_risk_low():
    report = pumps(worn={"status": "plan", "p_fail": 0.2})
    report = replace(
        report, table=report.table.drop(columns=["replace_in", "order_in", "replace_by", "order_by"])
    )
    assert "Replace by 12 May 2025 to keep the risk under 5%" in to_do(report)


def test_the_page_leads_with_the_plan_and_with_what_cannot_wait():
    def job(asset, date, status="planned", needed_by="", part="", order_by=""):
        return Job(date, asset, asset, 0.04, status, needed_by, "", 1, part, order_by, "", "")

    start = "2025-04-30 10:00"
    first = "2025-05-03 06:00"
    second = "2025-05-10 06:00"
    third = "2025-05-17 06:00"
    plan = MaintenancePlan(
        start=start,
        windows=tuple(WindowLoad(date, 1, 1, 1, 1) for date in (first, second, third)),
        jobs=(
            job("down", first, "cannot wait", start),
            job("due", second, part="to order", order_by="2025-05-07 06:00"),
            job("young", third, "did not fit", "2025-05-11 06:00"),
        ),
        unplaced=(job("left", "", "did not fit", "2025-05-04 06:00"),),
        expected_failures=0.3,
        expected_cost=None,
        notes=(),
    )
    report = pumps(
        plan,
        down={"status": "failed", "p_fail": 1.0},
        due=DUE,
        young={},
        left={},
        cutter={"status": "plan", "replace_by": "2025-05-01 12:00:00"},
        alarming=CHANGED | {"condition": "alarm"},
    )
    assert "down has failed. 1 asset could fail within 192 running hours. 1 asset is in alarm." in words(
        report
    )
    order = [
        "Cannot wait Failed down has failed Replace now held for 3 May 2025",
        "Did not fit Due left",
        "Replace by 4 May 2025 no window",
        "Outside the windows Plan cutter",
        "Replace by 1 May 2025",
        "Saturday 10 May 2025, 06:00 1 job",
        "Replace on 10 May 2025 order by 7 May 2025; risk until then 4%",
        "Alarm alarming",
        "1 later window, with 1 job Saturday 17 May 2025",
        "young",
        "It is needed by 11 May 2025, but did not fit sooner Replace on 17 May 2025",
    ]
    assert re.search(".*".join(map(re.escape, order)), to_do(report)), to_do(report)
    assert "9 May 2025" not in to_do(report) and "more is in" not in to_do(report)


def test_beside_a_plan_an_asset_with_no_dates_keeps_its_own_wait():
    plan = MaintenancePlan.from_json(
        {"start": "2025-04-30", "end": "2025-05-10", "windows": [], "jobs": [], "unplaced": [], "notes": []}
        | {"expected_failures": 0.0, "expected_cost": None}
    )
    report = pumps(plan, cutter=DUE)
    dates = [name for name in PUMP if name.startswith(("date_", "last_")) or name.endswith("_by")]
    text = to_do(replace(report, table=report.table.drop(columns=dates)))
    assert "Replace within 170 running hours order within 120 running hours" in text


def test_old_readings_are_called_old_however_new_the_forecast():
    report = dated_report()
    newest = datetime.fromisoformat(report.table["last_reading"].max()).replace(tzinfo=UTC)
    assert f"Readings up to {newest.day} Mar 2025" in words(report)
    assert 'role="alert">The newest reading is <span>11 months</span> old' in render(report)
    assert 'role="alert" hidden>The newest' in render(replace(report, made=newest + pd.Timedelta(hours=39)))


def test_the_text_the_table_and_the_chart_give_one_error():
    def replay(miss):
        """Two lives of 100 fail. Two others are cut short at 60."""
        time = np.full(4, 50.0)
        end = np.array([100.0, 100, 60, 60])
        rul = np.repeat(np.full((4, 1), 50.0 + miss), len(LEVELS), axis=1)
        return Replay(np.array(list("abcd")), time, end, rul, time, time, end == 100)

    report = replace(full_report(), backtest={"pf": replay(8), "age": replay(40)})
    assert "On the 2 that ended in failure, the expected failure was off by 8% of the life" in words(report)
    assert "80% less error" in words(report) and re.search(r"pf8%\d+% age alone40%", words(report))
    assert re.findall(r'"error":\[\[56.25\],\[(.*?)\]', render(report)) == ["8.0", "40.0"]


def test_a_challenger_is_no_warning_to_the_planner():
    top, _, rest = words(replace(full_report(), challenger=3)).partition("Can the forecast be trusted?")
    assert "challenger" not in top and "version 3 is waiting as challenger" in rest


def test_a_corrected_work_order_is_not_reported_as_a_replacement(plant):
    def since_last_run(*orders):
        (plant.root / "events.csv").write_text("\n".join(["asset,event,time", *orders]) + "\n")
        forecast(plant)
        run(plant, "report")
        card = (
            (plant.reports / "index.html")
            .read_text()
            .partition("Since the last run")[2]
            .partition("</ul>")[0]
        )
        return " ".join(re.sub("<.*?>", "", card).split())

    save(in_service("C", 33), plant.root / "readings/fleet/C.csv")
    assert "C was replaced before it failed." in since_last_run("C,replaced,10", "C,replaced,25")
    for orders in (["C,replaced,25"], ["C,faild,10", "C,replaced,25"], ["C,renewed,10", "C,replaced,25"]):
        assert not re.search("replaced|failed|no longer|New:", since_last_run(*orders)), orders
    assert "C has another age, as its records were corrected." in since_last_run("C,renewed,10")
