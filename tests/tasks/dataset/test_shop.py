"""A simulated shop from end to end: each kind's settings, a shift that all machines share, recalibration."""

import re

import numpy as np
import pandas as pd
import pytest

import wearcast
from support.loopback import webhook
from support.shop import shop, shop_dataset
from support.workspaces import fleet_csv, forecast, from_scratch, run, save
from wearcast.models.features.bearing import Bearing
from wearcast.tasks.alerts.sending import send_alerts
from wearcast.tasks.one_shot.arguments import settings_and_records
from wearcast.tasks.output.terminal import print_forecasts
from wearcast.tasks.readers.records import Attribute
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.page import render
from wearcast.tasks.settings.machinery import Machinery
from wearcast.tasks.settings.operations import AlertOptions
from wearcast.tasks.templates.creation import create_workspace
from wearcast.tasks.track_record.result import TrackRecord

DAY = pd.Timedelta(days=1)
KINDS = {"cutter": {"method": "age", "time_unit": "hours"}, "spindle": {"sensors": ["vibration"]}}
SETTINGS = {"model": {"method": "fleet-pf", "filter": {"particles": 100}}, "kinds": KINDS}
QUICK = {"backtest": {"folds": 2}}


@pytest.fixture(scope="module")
def records():
    readings, orders, _ = shop()
    return readings, orders.drop(columns="flank_wear_mm")


@pytest.fixture(scope="module")
def model(records):
    return wearcast.fit(records[0], events=records[1], settings=SETTINGS)


@pytest.fixture(scope="module")
def usual(records, model):
    return model.predict(records[0], events=records[1]).set_index("asset")


def scaled(readings, days, factor=1.15, ramp=0.0, machines=None):
    """The feed torque on another scale for the last `days`. Also the moment from which it is."""
    start = readings["timestamp"].max() - days * DAY
    share = ((readings["timestamp"] - start) / DAY + 1e-6).clip(0) / (ramp or 1e-9)
    is_chosen = readings["machine"].isin(machines or readings["machine"])
    gain = 1 + (factor - 1) * share.clip(upper=1) * is_chosen
    return readings.assign(feed_torque=readings["feed_torque"] * gain), start


def recalibrated(orders, date, machine="", component=""):
    event = {"date": [date], "machine": machine, "component": component, "event": "recalibrated"}
    return pd.concat([orders, pd.DataFrame(event)], ignore_index=True)


def test_each_kind_has_its_own_method_sensors_and_unit(model, usual, capsys):
    cutter = usual.loc["MC-1/cutter"]
    spindle = usual.loc["MC-1/spindle"]
    assert (cutter["method"], spindle["method"]) == ("age", "fleet-pf")
    assert (cutter["kind_unit"], spindle["kind_unit"]) == ("hours", "days")
    assert cutter["kind_rul_p50"] == pytest.approx(24 * cutter["rul_p50"])
    assert model._fitted.prognosers["spindle"].columns == ("vibration",)
    print_forecasts(usual.reset_index())
    assert re.search(rf"MC-1/cutter .* {cutter['kind_rul_p50']:.3g} hours", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [({"method": "magic"}, "method"), ({"time_unit": "shifts"}, "time_unit"), ({"rpm": -1}, "kinds.screw")],
)
def test_a_wrong_setting_of_a_kind_is_refused(entry, cause):
    with pytest.raises(wearcast.InputError, match=cause):
        settings_and_records({"kinds": {"screw": entry}}, {})


def test_speed_and_bearing_come_from_the_register_then_the_kind_then_the_settings():
    orders = {"outer": 3, "inner": 5, "element": 4}
    given = {"features": {"rpm": 1500, "bearing_orders": orders}, "kinds": {"fan": {"rpm": 900}}}
    settings = settings_and_records(given, {"by": "type"})[0]
    numbers = {"RPM": 2950, "Balls": 9, "ball diameter": 7.94, "pitch_diameter_mm": 39.04}
    register = [Attribute("F", "type", "fan"), Attribute("X", "balls", number=9)]
    machinery = Machinery(
        settings, register + [Attribute("P", name, number=x) for name, x in numbers.items()]
    )
    assert [machinery.features_of(name).rpm for name in "PFQ"] == [2950, 900, 1500]
    assert machinery.features_of("P").bearing == Bearing(9, 7.94, 39.04)
    assert machinery.features_of("F").bearing_orders == settings.features.bearing_orders
    with pytest.raises(wearcast.InputError, match=r"'X'.*Complete the row"):
        machinery.features_of("X")


@pytest.mark.parametrize(("days", "factor", "ramp"), [(1, 1.15, 0), (2, 0.85, 0), (4, 1.25, 4)])
def test_a_step_or_drift_that_the_fleet_shares_marks_the_forecasts_that_rest_on_it(
    records, model, usual, days, factor, ramp
):
    readings, start = scaled(records[0], days, factor, ramp)
    table = model.predict(readings, events=records[1])
    marked = table[table["fleet_shift"] != ""]
    assert set(marked["kind"]) == {"screw"} and len(marked) == 4 and "fleet_shift" not in usual
    assert marked["note"].str.contains("a shift in feed_torque that the fleet shares").all()
    said = marked["fleet_shift"].iloc[0]
    assert f"feed_torque {'rose' if factor > 1 else 'fell'} by" in said
    assert ("between" if ramp else f"on {start:%Y-%m-%d}") in said


def test_a_shift_heads_the_report_and_makes_one_alert(tmp_path, records, model):
    result = model.forecast(scaled(records[0], 2, factor=1.3)[0], events=records[1])
    table = result.table.assign(status=np.where(result.table["kind"] == "screw", "urgent", "ok"))
    with webhook() as hook:
        for _ in range(2):
            send_alerts(table, tmp_path, AlertOptions(hook.url))
    message, *others = hook.received
    assert not any(row["kind"] == "screw" for other in others for row in other["assets"]) and len(others) < 2
    assert message["kind"] == "fleet shift" and message["text"].count("/screw (urgent)") == 4
    page = render(Report(result.table, result._forecasts))
    assert re.search(r'class="warnings".*>\s*<li>The whole fleet has moved', page)


def test_short_live_coverage_heads_the_report(records, model):
    result = model.forecast(records[0], events=records[1])
    record = TrackRecord("2024-01-01", (), (), 0.5, 12, 0, None, 0, "days")
    page = render(Report(result.table, result._forecasts, track_record=record))
    assert re.search(r'class="warnings".*>\s*<li>The forecasts.* held only 50%', page)


def test_a_component_is_not_watched_for_anothers_symptom(records):
    readings, orders = records
    is_late = (readings["machine"] == "MC-1") & (
        readings["timestamp"] > readings["timestamp"].max() - 2 * DAY
    )
    readings = readings.assign(feed_torque=readings["feed_torque"] * np.where(is_late, 3, 1))
    signs = wearcast.watch(readings, events=orders).set_index("asset")["signs"]
    assert "feed_torque" in signs["MC-1/screw"] and "feed_torque" not in signs["MC-1/spindle"]


def test_one_machines_step_is_not_the_fleets(records, model):
    readings, _ = scaled(records[0], 3, machines=["MC-2"])
    assert "fleet_shift" not in model.predict(readings, events=records[1])


def test_recalibrated_puts_the_sensors_back_on_their_scale(records, model, usual):
    readings, start = scaled(records[0], 6)
    orders = recalibrated(records[1], start - pd.Timedelta("1min"))
    table = model.predict(readings, events=orders).set_index("asset")
    screws = usual.index[usual["kind"] == "screw"]
    assert "fleet_shift" not in table and "the steps in feed_torque (+1" in table.loc[screws[0], "note"]
    assert list(table.loc[screws, "wear"]) == pytest.approx(list(usual.loc[screws, "wear"]), abs=0.1)


@pytest.mark.parametrize(
    ("machine", "component", "mended"),
    [("MC-2", "", {"MC-2/screw", "MC-2/spindle"}), ("MC-2/screw", "", {"MC-2/screw"}), ("all", "", None)],
)
def test_recalibrated_names_an_asset_a_machine_or_all(records, machine, component, mended):
    readings, start = scaled(records[0], 6, factor=1.5)
    orders = recalibrated(records[1], start - pd.Timedelta("1min"), machine, component)
    before, after = (shop_dataset(*tables).fleet for tables in (records, (readings, orders)))
    last = {
        old.name: new.sensors["feed_torque"][-1] / old.sensors["feed_torque"][-1]
        for old, new in zip(before, after, strict=True)
        if "cutter" not in old.name
    }
    expected = {name: 1.0 if mended is None or name in mended else 1.5 for name in last}
    assert last == pytest.approx(expected, rel=0.04)


def test_backtest_and_lifetimes_take_each_component_apart(records):
    readings, orders = records
    kinds = {"cutter", "screw", "spindle"}
    assert set(wearcast.backtest(readings, events=orders, methods=["age"], settings=QUICK)["kind"]) == kinds
    assert set(wearcast.lifetimes(readings, events=orders).table["kind"]) == kinds


def test_a_workspace_gives_the_forecasts_of_predict_and_follows_a_shift(tmp_path, records):
    readings, orders = records
    kinds = KINDS | {"spindle": {"method": "age"}}
    changes = {"simulate.rig": None, "kinds": kinds, "model.method": "fleet-pf", "backtest.folds": 2}
    workspace = create_workspace(tmp_path / "shop", "shop", changes=changes | {"model.filter.particles": 100})
    last = readings["timestamp"].max() - 2 * DAY

    def deliver(readings, orders):
        save(readings, workspace.root / "data/readings.csv")
        save(orders, workspace.root / "data/work_orders.csv")

    deliver(readings[readings["timestamp"] <= last], orders[orders["date"] <= last])
    table = run(workspace, "ingest", "extract", "select", "train", "register", "evaluate").table
    files = workspace.root / "data/readings.csv", workspace.root / "data/work_orders.csv"
    alone = wearcast.predict(files[0], events=files[1], settings=SETTINGS | {"kinds": kinds})
    assert np.allclose(table["rul_p50"], alone["rul_p50"]) and list(table["asset"]) == list(alone["asset"])
    deliver(scaled(readings, 1)[0], orders)
    evaluation = forecast(workspace)
    assert evaluation.resumed and (evaluation.table["fleet_shift"] != "").sum() == 4
    assert fleet_csv(workspace) == from_scratch(workspace, tmp_path / "fresh")
