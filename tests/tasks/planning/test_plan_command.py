"""`wearcast plan` on files and in a workspace, and the plan that evaluations keep."""

import io
import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import wearcast
from support.workspaces import THRESHOLD, changed, forecast, in_service, save
from wearcast import InputError
from wearcast.cli import build_app
from wearcast.tasks.output.decisions import spares_lines
from wearcast.tasks.planning.workspace import current_plan, kept_plan_path
from wearcast.tasks.settings.loading import settings_of

PLAN = {"windows": "0 6 * * 6", "crew": 1, "use_per_day": 1, "start": "2025-03-03"}
COSTS = {"planned": 100, "failure": 900}
SETTINGS = {f"plan.{key}": value for key, value in PLAN.items()}
SETTINGS |= {f"costs.{key}": value for key, value in COSTS.items()}
FLAGS = [
    *("--windows", "0 6 * * 6", "--crew", 1, "--use-per-day", 1, "--start", "2025-03-03"),
    *("--planned-cost", 100, "--failure-cost", 900),
]


def command(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def from_files(plant, *arguments):
    readings = plant.root / "readings"
    inputs = (readings / "fleet", "--history", readings / "history.csv", "--threshold", THRESHOLD)
    return command("plan", *inputs, "--method", "pf", "--particles", 100, *FLAGS, *arguments)


def test_files_workspace_and_api_give_one_plan(plant, tmp_path):
    out, calendar, page = (tmp_path / f"plan.{suffix}" for suffix in ("csv", "ics", "html"))
    shown = from_files(plant, "--out", out, "--out", calendar, "--previous", out, "--report", page)
    assert shown.stdout == "" and "3 jobs in the 12 windows" in shown.stderr
    jobs = pd.read_csv(out)
    assert list(jobs.columns[:4]) == ["date", "asset", "machine", "risk"]
    assert list(jobs["asset"]) == ["C", "B", "A"] and jobs["date"].is_unique
    assert "Saturday" in page.read_text() or "Sat " in page.read_text()

    plant = changed(plant, SETTINGS)
    forecast(plant)
    assert (plant.reports / "plan.csv").read_bytes() == out.read_bytes()
    assert (plant.reports / "plan.ics").read_bytes() == calendar.read_bytes()
    assert command("plan", plant.root, "--out", "-").stdout == out.read_text()
    assert list(wearcast.plan(workspace=plant.root).jobs["risk"]) == pytest.approx(list(jobs["risk"]))
    assert "Plan: 3 jobs" in command("-C", plant.root, "status").stdout


def test_a_kept_plan_holds_and_a_trial_leaves_it_alone(plant):
    plant = changed(plant, SETTINGS)
    forecast(plant)
    kept = kept_plan_path(plant).read_bytes()
    trial = command("-C", plant.root, "plan", "--lead-time", 15, "--stock", 0).stdout
    assert "C cannot wait" in trial and "no part can come soon enough" in trial
    forecast(plant)
    assert kept_plan_path(plant).read_bytes() == kept

    dates = {job.asset: job.date for job in current_plan(plant).jobs}
    slower = {"plan.use_per_day": 0.72}
    forecast(plant := changed(plant, slower | {"plan.min_gain": 0.9}))
    assert {job.asset: job.date for job in current_plan(plant).jobs} == dates
    kept_plan_path(plant).write_text("{")
    forecast(plant)
    assert {job.asset: job.date for job in current_plan(plant).jobs} != dates


def test_each_kind_counts_its_spares_against_its_own_stock():
    table = pd.DataFrame({"kind": ["a", "a", "b"], "status": "failed", "p_fail": 1.0})
    settings = settings_of({"data": {"history": "-"}, "kinds": {"a": {"costs": {"stock": 1}}}})
    assert spares_lines(table, settings.costs_for) == [
        "Spares of a for the horizon, at a 95% service level: 2. In stock: 1; to order: 1.",
        "Spares of b for the horizon, at a 95% service level: 1.",
    ]


def test_new_readings_renew_the_plan(plant):
    plant = changed(plant, SETTINGS | {"plan.crew": 3})
    forecast(plant)
    before = pd.read_csv(plant.reports / "plan.csv").set_index("asset")
    save(in_service("A", 32), plant.root / "readings/fleet/A.csv")
    forecast(plant)
    after = pd.read_csv(plant.reports / "plan.csv").set_index("asset")
    assert (
        after.loc["A", "date"] < before.loc["A", "date"] and after.loc["B", "date"] == before.loc["B", "date"]
    )


def test_bad_windows_cost_no_forecast_and_leave_no_stale_plan(plant, caplog):
    forecast(plant := changed(plant, SETTINGS))
    plant = changed(plant, {"plan.windows": "stops.csv"})
    assert len(forecast(plant).table) == 3
    assert "There is no plan" in caplog.text and not list(plant.reports.glob("plan.*"))
    assert "ATTENTION: There is no plan" in command("-C", plant.root, "status").stdout
    (plant.root / "stops.csv").write_text("date,capacity\n2025-03-08,3\n2025-09-01,3\n")
    forecast(plant)
    assert set(pd.read_csv(plant.reports / "plan.csv")["date"]) == {"2025-03-08"}

    document = json.loads(kept_plan_path(plant).read_text()) | {"format_version": 99}
    kept_plan_path(plant).write_text(json.dumps(document))
    with pytest.raises(InputError, match="Upgrade wearcast"):
        current_plan(plant)


def test_a_workspace_with_no_windows_plans_from_flags(plant):
    assert current_plan(plant) is None
    jobs = pd.read_csv(io.StringIO(command("-C", plant.root, "plan", *FLAGS, "--out", "-").stdout))
    assert list(jobs["asset"]) == ["C", "B", "A"] and not list(plant.reports.glob("plan.*"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--windows"),
        ([*FLAGS, "--crew", 0], "--crew"),
        ([*FLAGS, "--start", "soon"], "--start"),
        ([*FLAGS, "--lead-time", "1,200"], "no commas"),
        ([*FLAGS, "--stock", "spindle=few"], "kinds.spindle.costs.stock"),
        ([*FLAGS, "--threshold", 3], "would have no effect"),
        ([*FLAGS, "--report", "plan.html"], "has its own report"),
        ([*FLAGS, "--previous", "nowhere.csv"], "nowhere.csv"),
    ],
)
def test_mistakes_are_named(plant, arguments, message):
    with pytest.raises(InputError, match=message):
        command("-C", plant.root, "plan", *arguments)
