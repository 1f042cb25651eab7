"""The views give a dashboard the same typed columns in every workspace."""

import shutil

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

import wearcast
from support.released import extract_second_release
from support.workspaces import changed, forecast, in_service, query, run, save
from wearcast.cli import build_app
from wearcast.tasks.store.workspace import Workspace

DATES = ["last_reading", "date_p05", "date_p50", "date_p95", "replace_by"]
DASHBOARD = ["asset", "kind", "condition", "replace_in", *DATES]


def test_a_dashboard_sees_the_fleet_and_the_log_of_an_upgraded_workspace(tmp_path):
    extract_second_release(tmp_path)
    plant = changed(Workspace.open(tmp_path / "auto"), {"costs.planned": 1, "costs.failure": 8})
    shutil.copytree(tmp_path / "expected/auto/arriving", plant.root, dirs_exist_ok=True)
    table = forecast(plant).table
    with duckdb.connect(plant.root / "warehouse.duckdb", read_only=True) as dashboard:
        fleet = dashboard.sql(f"SELECT rank, {', '.join(DASHBOARD)} FROM fleet").df()
        log = dashboard.sql(f"SELECT run, {', '.join(DASHBOARD)} FROM forecasts").df()
        ends = dashboard.sql("SELECT DISTINCT asset, end_date FROM forecast_scores").fetchall()
        read = (
            dashboard.sql("SELECT asset[:5] AS asset, reading_date, vibration FROM readings")
            .df()
            .dropna(subset="vibration")
        )
    assert list(fleet["asset"]) == list(table["asset"]) and list(fleet["rank"]) == [1, 2, 3, 4]
    for name in DATES:
        assert list(fleet[name]) == list(pd.to_datetime(table[name]))
    assert list(fleet["replace_in"]) == list(table["replace_in"]) and fleet["kind"].isna().all()
    newest = log[log["run"] == 23].set_index("asset").loc[fleet["asset"]].reset_index()
    pd.testing.assert_frame_equal(newest[DASHBOARD], fleet[DASHBOARD])
    assert log.loc[log["run"] < 23, "date_p50"].isna().all()

    # Age counts running hours here, so these dates follow from no formula.
    orders = pd.read_csv(plant.root / "work_orders.csv", parse_dates=["date"])
    assert ends and set(ends) <= set(zip(orders["asset"], orders["date"], strict=True))
    export = pd.concat(pd.read_csv(path, parse_dates=["timestamp"]) for path in plant.root.glob("readings/*"))
    exported = export[export["sensor"] == "vibration"]
    matched = read.merge(exported, left_on=["asset", "reading_date"], right_on=["asset", "timestamp"])
    assert len(matched) == len(read) - 2, "one was withdrawn, of a life that is in the fleet and in history"
    good = matched[matched["quality"] == "Good"]
    assert list(good["vibration"]) == list(good["value"])


def test_dates_with_a_zone_are_in_utc_and_kinds_are_logged(plant):
    rows = pd.concat([in_service("A"), in_service("B")]).assign(part="pump")
    dates = pd.Timestamp("2024-07-01") + pd.to_timedelta(rows["time"], "D")
    shutil.rmtree(plant.root / "readings/fleet")
    save(rows.assign(time=dates), plant.root / "readings/fleet/all.csv")
    settings = {"data.history": None, "data.by": "part", "data.timezone": "Europe/Berlin"}
    plant = changed(plant, settings)
    shutil.rmtree(plant.store)
    run(plant)
    expected = [("pump", pd.Timestamp("2024-07-10 22:00"))]
    for view in ("fleet", "forecasts", "assets"):
        assert query(plant, f"SELECT DISTINCT kind, last_reading FROM {view} WHERE asset = 'A'") == expected
    assert query(plant, "SELECT max(reading_date) FROM wear WHERE asset = 'A'") == [expected[0][1:]]


def test_a_query_is_written_as_parquet_with_its_types_or_not_at_all(plant, tmp_path):
    def sql(text):
        arguments = ["-C", str(plant.root), "sql", text, "--out", str(out)]
        CliRunner().invoke(build_app(), arguments, catch_exceptions=False)

    out = tmp_path / "results" / "fleet.parquet"
    out.parent.mkdir()
    sql("SELECT * FROM fleet")
    table = pq.read_table(out)
    assert table["rul_p50"].to_pylist() == list(wearcast.status(plant.root)["rul_p50"])
    assert table["date_p50"].type == pa.timestamp("us") and table["date_p50"].null_count == 3
    with pytest.raises(wearcast.InputError, match="Conversion Error"):
        sql("SELECT asset::INT FROM fleet")
    assert pq.read_table(out) == table and list(out.parent.iterdir()) == [out]
