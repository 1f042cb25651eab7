"""Plans of small fleets whose forecasts are given: what a planner would read in them."""

import csv
import io
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import icalendar
import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm

from wearcast import InputError
from wearcast.models.core.forecast import LEVELS, Forecast
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.planning.files import plan_calendar, plan_csv, read_previous
from wearcast.tasks.planning.fleet import FleetRecords, date_fleet
from wearcast.tasks.planning.making import make_plan
from wearcast.tasks.planning.printing import trouble_lines
from wearcast.tasks.planning.windows import read_calendar, window_source
from wearcast.tasks.settings.layers import layered
from wearcast.tasks.settings.loading import settings_of

MONDAY = datetime(2025, 3, 3, 6, tzinfo=UTC).timestamp()
SATURDAYS = "0 6 * * 6"  # 5, 12, 19, ... days on
DAY = 86_400
HISTORY = SimpleNamespace(lifetimes=np.array([170.0, 185, 200, 215, 230]), life=None)


def part(name, left, spread=0.12, age=180.0, today=0.0, **facts):
    """A part that is read on day `today`, and whose median life ends on day `left`."""
    rul = np.full(len(LEVELS), left) if left in (0, np.inf) else (left - today) * lognorm(spread).ppf(LEVELS)
    machine, _, kind = name.partition("/")
    facts = {"clock": "local", "zero": MONDAY - age * DAY, "tick": DAY} | facts
    facts |= {"machine": machine, "kind": kind} if kind else {}
    asset = Asset(name, "fleet", "fleet", name, last_time=age + today, **facts)
    return asset, Forecast(name, age + today, "given", rul, np.zeros(3), 20.0)


def plan_of(parts, windows=SATURDAYS, previous=None, unit="days", sections=None, **plan):
    document = {"data": {"history": "-"}, "costs": {"planned": 1000, "failure": 8000}, "plan": plan}
    settings = settings_of(layered(document, sections))
    forecasts = {forecast.asset: forecast for _, forecast in parts}
    records = FleetRecords(
        [asset for asset, _ in parts], {name: one.time for name, one in forecasts.items()}, unit
    )
    fleet = date_fleet(records, settings)
    reading = settings.data.reading
    calendar = read_calendar(windows, fleet.start, fleet.timeline, settings.plan, reading)
    before = {}
    if previous:
        table = pd.read_csv(io.StringIO(plan_csv(previous)), dtype=str)
        before = read_previous(table, fleet.timeline, reading)
    return make_plan(fleet, forecasts, dict.fromkeys(fleet.kind_pace, HISTORY), calendar, settings, before)


def days_of(plan):
    """From Monday, by asset."""
    return {job.asset: (date.fromisoformat(job.date[:10]) - date(2025, 3, 3)).days for job in plan.jobs}


def job_of(plan, name):
    return next(job for job in (*plan.jobs, *plan.unplaced) if job.asset == name)


def test_each_job_gets_the_last_safe_window_and_a_sound_part_gets_none():
    plan = plan_of([part("soon", 10), part("later", 30), part("sound", 190, age=10), part("never", np.inf)])
    assert days_of(plan) == {"soon": 5, "later": 19}
    assert plan.jobs[0].date == "2025-03-08 06:00:00"
    assert {job.status for job in plan.jobs} == {"planned"} and not plan.unplaced
    assert len(plan.windows) == 12 and plan.expected_cost == pytest.approx(2000, rel=0.01)


def test_of_five_jobs_for_a_crew_of_three_the_riskiest_go_first_and_the_rest_are_named():
    parts = [part(f"P{k}", 10 + k, spread=0.2) for k in range(5)]
    plan = plan_of(parts, crew=3)
    assert days_of(plan) == {"P0": 5, "P1": 5, "P2": 5, "P3": 12, "P4": 12}
    assert [(job.asset, job.note) for job in plan.with_status("did not fit")] == [
        ("P3", "the crew is taken"),
        ("P4", "the crew is taken"),
    ]
    assert job_of(plan, "P3").risk == pytest.approx(lognorm(0.2, scale=13).cdf(12), abs=1e-3)
    alone = plan_of(parts, pd.DataFrame({"date": ["2025-03-08"], "capacity": [3]}))
    assert [(job.asset, job.status) for job in alone.unplaced] == [
        ("P3", "did not fit"),
        ("P4", "did not fit"),
    ]
    assert trouble_lines(alone)[0] == (
        "P3 did not fit, and is needed by 2025-03-09: the crew is taken. "
        "It has no window; its risk until 2025-03-28 is over 99%."
    )


def test_a_crew_that_is_short_later_brings_jobs_forward():
    assert sorted(days_of(plan_of([part(f"P{k}", 27) for k in range(3)], crew=1)).values()) == [5, 12, 19]


def test_the_costlier_kind_gets_the_window_and_takes_its_own_workload():
    kinds = {"spindle": {"costs": {"failure": 50_000}, "workload": 2}}
    plan = plan_of(
        [part("A/screw", 11), part("B/spindle", 12)], crew=2, sections={"kinds": kinds | {"typo": {}}}
    )
    assert days_of(plan) == {"B/spindle": 5, "A/screw": 12}
    assert plan.windows[0].load == 2 and any("'typo'" in note for note in plan.notes)


def test_what_cannot_wait_is_said_and_is_still_held_for_the_first_window():
    plan = plan_of([part("doomed", 2), part("down", 0, is_down=True), part("fine", 10)])
    assert days_of(plan) == {"doomed": 5, "down": 5, "fine": 5}
    down, doomed = plan.with_status("cannot wait")
    assert (down.note, down.needed_by) == ("it has failed", plan.start)
    assert (doomed.risk, doomed.needed_by[:10]) == (1, "2025-03-04")
    assert plan.expected_failures == pytest.approx(1, abs=1e-3)


def test_a_failed_machine_comes_before_any_other_job():
    assert days_of(plan_of([part("soon", 8), part("down", 0)], crew=1))["down"] == 5


def test_jobs_on_one_machine_share_a_stop_when_that_pays():
    parts = [part("M1/spindle", 10), part("M1/screw", 40), part("M2/screw", 40)]
    assert days_of(plan_of(parts)) == {"M1/spindle": 5, "M1/screw": 26, "M2/screw": 26}
    shared = plan_of(parts, stop_cost=500)
    assert days_of(shared) == {"M1/spindle": 5, "M1/screw": 5, "M2/screw": 26}
    assert (shared.windows[0].jobs, shared.windows[0].stops) == (2, 1)
    assert shared.expected_cost == pytest.approx(3 * 1000 + 2 * 500, rel=0.01)


def test_spares_in_stock_go_to_the_jobs_that_cannot_wait_for_a_delivery():
    parts = [part("first", 10), part("second", 20), part("later", 50)]

    def with_stock(stock):
        return plan_of(parts, sections={"costs": {"lead_time": 18, "stock": stock}})

    one = with_stock(1)
    assert days_of(one) == {"first": 5, "second": 19, "later": 33}
    assert [(job.part, job.order_by[:10]) for job in one.jobs] == [
        ("in stock", ""),
        ("to order", "2025-03-04"),
        ("to order", "2025-03-18"),
    ]
    assert job_of(one, "second").note == "the spares in stock go to other jobs"
    assert [job.part for job in with_stock(3).jobs] == ["in stock"] * 3
    none = job_of(with_stock(None), "first")
    assert (none.date[:10], none.status, none.note) == (
        "2025-03-22",
        "cannot wait",
        "no part can come soon enough",
    )


def test_a_job_does_not_recede_once_its_part_has_been_ordered():
    costs = {"costs": {"lead_time": 18}}
    plan = plan_of([part("pump", 26)], sections=costs)
    for today in (7, 14):
        parts = [part("pump", 26, spread=0.25, today=today)]
        assert days_of(plan_of(parts, sections=costs))["pump"] > 19
        plan = plan_of(parts, previous=plan, sections=costs)
        assert days_of(plan) == {"pump": 19} and plan.jobs[0].part == "ordered"
    successor = plan_of([part("pump", 22, today=14, life=2)], previous=plan, sections=costs)
    assert successor.jobs[0].part == "to order"


def test_open_work_orders_take_their_window_and_come_forward_only_for_a_reason():
    def ordered(name, left, due):
        return part(name, left, open_orders=["replace"], open_order_due=due and MONDAY + due * DAY)

    parts = [
        ordered("sound", 300, 18.75),  # at midnight, on the day of a window
        ordered("worn", 10, 30),
        ordered("undated", np.nan, None),
        ordered("next year", 300, 400),
        part("rival", 27),
    ]
    plan = plan_of(
        parts, pd.DataFrame({"date": pd.date_range("2025-03-08 06:00", periods=5, freq="7D")}), crew=2
    )
    assert days_of(plan) == {"undated": 5, "worn": 5, "sound": 19, "rival": 19}
    assert job_of(plan, "undated").risk is None and job_of(plan, "sound").open_order == "replace"
    assert days_of(plan_of([parts[0], parts[4]], crew=1)) == {"rival": 12, "sound": 19}


def test_a_plan_moves_a_job_only_for_a_real_gain():
    first = plan_of([part("pump", 26)])
    assert days_of(first) == {"pump": 19}
    assert days_of(plan_of([part("pump", 36)])) == {"pump": 26}
    assert days_of(plan_of([part("pump", 36)], previous=first)) == {"pump": 19}
    worse = plan_of([part("pump", 18)], previous=first)
    assert days_of(worse) == {"pump": 12} and worse.jobs[0].note == "was planned for 2025-03-22"
    assert days_of(plan_of([part("pump", 2)], previous=first)) == {"pump": 5}
    ordered = part("pump", 36, open_orders=["replace"], open_order_due=MONDAY + 26 * DAY)
    assert days_of(plan_of([ordered], previous=first)) == {"pump": 26}


def test_noise_in_the_forecasts_hardly_moves_a_crowded_plan():
    random = np.random.default_rng(0)
    lefts = random.uniform(15, 90, 24)

    def noisy():
        return [part(f"P{k}", left * random.normal(1, 0.02)) for k, left in enumerate(lefts)]

    first = plan_of(noisy(), crew=3)
    parts = noisy()
    fresh, steady = (days_of(plan_of(parts, crew=3, previous=before)) for before in (None, first))
    assert fresh != days_of(first) == steady


def test_a_window_that_is_under_way_keeps_its_jobs_and_takes_no_others():
    first = plan_of([part("pump", 10)])
    parts = [part("pump", 10, today=5.1), part("new", 10, today=5.1)]
    noon = plan_of(parts, previous=first)
    assert days_of(noon) == {"pump": 5, "new": 12} and job_of(noon, "new").status == "cannot wait"
    assert days_of(plan_of([part("pump", 10, today=6.5)], previous=first)) == {"pump": 12}


def test_running_hours_become_dates_at_the_pace_of_late():
    dates = (MONDAY + DAY * np.arange(-180, 1.0)).tolist()
    half_time = part("pump", 10, ages=(180 + np.arange(-180, 1.0) / 2).tolist(), dates=dates)
    plan = plan_of([half_time])
    assert days_of(plan) == {"pump": 12}
    assert plan.jobs[0].risk == pytest.approx(plan_of([part("pump", 20)]).jobs[0].risk)


def test_what_is_left_out_is_named():
    plan = plan_of(
        [part("M1/cutter", 1, age=1.5), part("M1/spindle", 10), part("M2/spindle", np.nan)], crew=1
    )
    assert days_of(plan) == {"M1/spindle": 5}
    notes = " ".join(plan.notes)
    assert "'cutter' cannot wait for a window" in notes and "lack of a forecast: 'M2/spindle'" in notes
    only_cutters = plan_of([part("cutter", 1, age=1.5)])
    assert (
        only_cutters.jobs[0].status == "cannot wait" and "last less than the 7 days" in only_cutters.notes[-1]
    )
    assert plan_of([]).jobs == plan_of([part("blank", np.nan)]).jobs == ()


def test_without_costs_the_assumption_is_stated():
    unpriced = {"costs": {"planned": None, "failure": None}}
    plan = plan_of([part("pump", 10)], sections=unpriced)
    assert days_of(plan) == {"pump": 5} and plan.expected_cost is None
    assert any("No costs are set" in note for note in plan.notes)
    with pytest.raises(InputError, match="--stop-cost"):
        plan_of([part("pump", 10)], sections=unpriced, stop_cost=5)
    with pytest.raises(InputError, match="'b' has no costs"):
        own = {"kinds": {"a": {"costs": {"planned": 1, "failure": 2}}}}
        plan_of([part("M/a", 10), part("M/b", 10)], sections=unpriced | own)


def test_readings_with_no_dates_need_a_rate_of_use():
    parts = [part("pump", 240, clock="age", age=4000)]
    assert days_of(plan_of(parts, unit="hours", start="2025-03-03")) == {"pump": 5}
    assert days_of(plan_of(parts, unit="cycles", start="2025-03-03", use_per_day=8)) == {"pump": 19}
    with pytest.raises(InputError, match="--use-per-day"):
        plan_of(parts, unit="cycles")


def test_fresh_readings_are_planned_from_now():
    now = datetime.now(UTC)
    plan = plan_of([part("pump", 40, zero=now.timestamp() - 200 * DAY)], "0 6 * * *")
    assert now - timedelta(hours=1) <= datetime.fromisoformat(plan.windows[0].date).replace(tzinfo=UTC)
    assert "counts from its last reading" in plan.jobs[0].note


def test_windows_keep_their_local_hour_and_the_calendar_agrees_with_the_csv():
    name = '=1+1; a,"b"\nc'
    plan = plan_of(
        [part(name, 10, clock="utc"), part("summer", 48, clock="utc")],
        sections={"data": {"timezone": "Europe/Berlin"}},
    )
    rows = list(csv.DictReader(io.StringIO(plan_csv(plan))))
    assert [(row["date"], row["asset"]) for row in rows] == [
        ("2025-03-08 06:00:00+01:00", f"'{name}"),
        ("2025-04-05 06:00:00+02:00", "summer"),
    ]
    events = icalendar.Calendar.from_ical(plan_calendar(plan)).walk("VEVENT")
    assert [event["dtstart"].dt for event in events] == [datetime.fromisoformat(row["date"]) for row in rows]
    moved = icalendar.Calendar.from_ical(plan_calendar(plan_of([part("summer", 20)]))).walk("VEVENT")
    assert moved[0]["uid"] == events[1]["uid"] != events[0]["uid"]


def test_a_file_gives_each_window_its_capacity(tmp_path):
    path = tmp_path / "stops.csv"
    path.write_text("Date;Crew;Who\n22.03.2025;;x\n01.03.2025;9;x\n08.03.2025;1;x\n15.03.2025;0;x\n")
    plan = plan_of([part("pump", 10)], window_source("stops.csv", tmp_path), crew=4)
    assert [(one.date, one.capacity) for one in plan.windows] == [("2025-03-08", 1), ("2025-03-22", 4)]
    assert any("not 'Who'" in note for note in plan.notes)
    assert icalendar.Calendar.from_ical(plan_calendar(plan)).walk("VEVENT")[0]["dtstart"].dt == date(
        2025, 3, 8
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,capacity\n2025-03-08,2\nsoon,1\n2025-03-22,1\n", "row 3: 'soon' is no date"),
        ("date,capacity\n2025-03-08,2\n2025-03-15,-1\n", "row 3: the capacity '-1'"),
        ("date,capacity\n2025-03-08,2\n2025-03-15,\n", "row 3: the capacity is empty"),
        ("date,capacity\n2025-03-08,2\n2025-03-08,1\n", "also in row 2"),
        ("date,hours\n2025-03-08,8\n", "Name it `capacity`"),
        ("date\n2024-03-08\n", "no window with any capacity from 2025-03-03"),
        ("2025-03-08\n2025-03-15\n", "has no header"),
        ("", "lists no window"),
    ],
)
def test_a_mistake_in_the_file_of_windows_is_named(tmp_path, text, message):
    (path := tmp_path / "stops.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        plan_of([part("pump", 10)], path)


@pytest.mark.parametrize("windows", ["0 25 * * 6", "0 6 30 2 *", "saturdays", "missing.csv"])
def test_windows_that_are_neither_cron_nor_a_file_are_refused(tmp_path, windows):
    with pytest.raises(InputError, match="'0 6 \\* \\* 6'"):
        window_source(windows, tmp_path)


def test_what_the_solver_prints_stays_off_standard_output():
    code = (
        "import ctypes\n"
        "from wearcast.tasks.planning.native_output import native_output_to_stderr\n"
        "print('before')\n"
        "with native_output_to_stderr(): ctypes.CDLL(None).printf(b'noise')\n"
        "print('after')\n"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("before\nafter\n", "noise")
