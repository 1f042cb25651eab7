"""Every logged forecast can be made again."""

import shutil

import pyarrow.parquet as pq
import pytest

from support.released import released_workspace
from support.workspaces import changed, contents, fleet_csv, forecast, in_service, life, query, run, save
from wearcast import InputError
from wearcast.tasks.evaluation.recomputing import recompute
from wearcast.tasks.output.csv_files import csv_text
from wearcast.tasks.registry.champion import promote
from wearcast.tasks.store import differences, journal
from wearcast.tasks.store.forecast_log import forecast_log
from wearcast.tasks.store.runs import PRESENT


def test_each_run_comes_back_byte_for_byte_after_everything_has_moved_on(plant, monkeypatch):
    monkeypatch.setattr(journal, "BLOCKS", (4, 2))
    fleet = plant.root / "readings/fleet"
    tables = {1: fleet_csv(plant)}

    def evaluate(workspace, **options):
        forecast(workspace, **options)
        tables[forecast_log(workspace).newest()] = fleet_csv(workspace)

    save(in_service("B", 22), fleet / "B.csv")
    evaluate(plant)
    save(in_service("B", 23).drop(5).replace({"time": {9.0: 9.5}}), fleet / "B.csv")
    evaluate(plant)
    save(in_service("B", 22), fleet / "B.csv")
    save(life("it's new", 9, 4).assign(hum=1.5), fleet / "new.csv")
    evaluate(plant)
    evaluate(plant, as_of=15)
    (plant.root / "events.csv").write_text("asset,event,time\nC,failed,31\n")
    evaluate(plant)
    shutil.rmtree(plant.state)
    plant = changed(plant, {"model.seed": 1, "planning.horizon": 20, "costs.planned": 1, "costs.failure": 9})
    run(plant, "select", "train", "register")
    promote(plant, 2)
    evaluate(plant)
    (fleet / "A.csv").write_text("\0\1")
    evaluate(plant)
    assert list(tables) == list(range(1, 9)) and len(set(tables.values())) == 8
    assert len(forecast_log(plant).spans()) < 8

    for gone in (plant.root / "readings", plant.registry):
        shutil.rmtree(gone)
    before = contents(plant.root)
    for number, table in tables.items():
        again = recompute(plant, number)
        assert csv_text(again.table).encode() == table and again.differing == []
    assert contents(plant.root) == before


def test_a_run_records_only_the_readings_that_are_new_and_no_secret(plant):
    plant = changed(plant, {"alerts.webhook": "https://example.com/s3cret"})
    save(in_service("B", 22), plant.root / "readings/fleet/B.csv")
    forecast(plant)
    inputs = plant.store / "forecasts/inputs"
    assert pq.read_table(inputs / "fleet/00000002.parquet")["time"].to_pylist() == [21, 22]
    assert "s3cret" not in str(pq.read_table(inputs / "runs").to_pylist())


@pytest.mark.parametrize("most_named", [0, 10])
def test_where_most_assets_change_a_run_still_records_only_what_did(plant, monkeypatch, most_named):
    monkeypatch.setattr(differences, "MOST_NAMED", most_named)
    fleet = plant.root / "readings/fleet"
    save(in_service("A", 11), fleet / "A.csv")
    save(in_service("B", 21).drop(4), fleet / "B.csv")
    (fleet / "C.csv").unlink()
    for name in "DEFG":
        save(in_service(name, 1), fleet / f"{name}.csv")
    forecast(plant)
    rows = pq.read_table(plant.store / "forecasts/inputs/fleet/00000002.parquet").to_pandas()
    came, went = (
        set(map(tuple, rows.loc[rows[PRESENT] == one, ["asset", "time"]].values)) for one in (True, False)
    )
    assert came == {("A", 11), ("B", 21), *((name, 1) for name in "DEFG")}
    assert went == {("B", 5), *(("C", time) for time in range(1, 31))} and len(rows) == 37
    assert csv_text(recompute(plant).table).encode() == fleet_csv(plant)


def test_a_log_that_was_tampered_with_is_found_out(plant):
    path = forecast_log(plant).path_for(1)
    table = pq.read_table(path).to_pandas()
    table.loc[table["asset"] == "B", "rul_p50"] += 1e-9
    table.to_parquet(path)
    assert recompute(plant).differing == ["B"]


def test_runs_of_the_first_release_are_refused_by_name_and_later_ones_work(tmp_path):
    old = released_workspace(tmp_path)
    save(in_service("A", 11).drop(columns="wear"), old.root / "readings/fleet/A.csv")
    forecast(old)
    assert query(old, "SELECT max(run) FROM forecasts") == [(3,)]
    assert recompute(old, 3).differing == []
    for number, message in ((2, "before wearcast kept"), (4, "runs are 1 to 3")):
        with pytest.raises(InputError, match=message):
            recompute(old, number)
