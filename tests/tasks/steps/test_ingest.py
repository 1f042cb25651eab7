"""From files to the warehouse."""

import shutil
import tracemalloc

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from support.workspaces import (
    changed,
    contents,
    in_service,
    life,
    query,
    record,
    run,
    save,
    snapshot_workspace,
    table_workspace,
)
from wearcast import InputError
from wearcast.tasks.dataset.load import load
from wearcast.tasks.settings.reading import ReadOptions
from wearcast.tasks.store.lives import read_history
from wearcast.tasks.templates.creation import create_workspace


def roles(workspace):
    run(workspace, "ingest", "extract")
    return dict(query(workspace, "SELECT asset, role FROM assets"))


def one_table(tmp_path, table, changes=None):
    save(table, tmp_path / "all.csv")
    return create_workspace(
        tmp_path / "w", "table", tmp_path / "all.csv", {"data.settle_seconds": 0, **(changes or {})}
    )


def test_the_warehouse_holds_what_the_files_hold(tmp_path):
    workspace = snapshot_workspace(tmp_path / "it's [a=1] *")
    run(workspace, "ingest", "extract", "select")
    expected = load(workspace.root / "readings/history", ReadOptions(format="snapshots")).table
    with duckdb.connect(workspace.root / "warehouse.duckdb", read_only=True) as warehouse:
        features = warehouse.sql("FROM features WHERE asset_role = 'history' ORDER BY asset, time").df()
        wear = warehouse.sql("SELECT wear FROM wear ORDER BY asset, time").df()["wear"]
        [(rate, samples)] = warehouse.sql(
            "SELECT rate, samples FROM signals WHERE asset = 'B' AND time = 4"
        ).fetchall()
    sensors = expected.columns.drop("wear")
    pd.testing.assert_frame_equal(features[sensors], expected[sensors], check_exact=True, check_dtype=False)
    assert list(wear) == list(expected["wear"])
    assert rate == 1000
    assert samples == np.load(workspace.root / "readings/fleet/B/4.npz")["vibration"].tolist()
    assert read_history(workspace).wear_is_offline


def test_ingesting_twice_changes_nothing_and_only_new_files_are_read(tmp_path):
    workspace = snapshot_workspace(tmp_path)
    run(workspace, "ingest", "extract")
    before = contents(workspace.store)
    (tmp_path / "readings/fleet/A/1.npz").touch()
    assert (run(workspace, "ingest").read, run(workspace, "extract").recordings) == (0, 0)
    assert contents(workspace.store) == before

    record(tmp_path / "readings/fleet/A", 13, 2.0)
    assert (run(workspace, "ingest").read, run(workspace, "extract").recordings) == (1, 1)
    assert contents(workspace.store)["history.parquet"] == before["history.parquet"]

    record(tmp_path / "readings/fleet/A", 4, 3.0)
    (tmp_path / "readings/fleet/A/7.npz").unlink()
    assert (run(workspace, "ingest").read, run(workspace, "extract").recordings) == (1, 1)
    for table in ("signals", "features"):
        assert query(workspace, f"SELECT time FROM {table} WHERE asset = 'A' ORDER BY 1") == [
            (1,),
            (4,),
            (10,),
            (13,),
        ]
    [(level,)] = query(workspace, "SELECT vibration_rms FROM features WHERE asset = 'A' AND time = 4")
    assert level == pytest.approx(3, rel=0.1)


def test_a_feature_setting_extracts_again_without_reading_a_file(tmp_path):
    workspace = snapshot_workspace(tmp_path)
    recordings = run(workspace, "ingest", "extract").recordings
    workspace = changed(workspace, {"features.gear_teeth": 10, "features.rpm": 600})
    assert (run(workspace, "ingest").read, run(workspace, "extract").recordings) == (0, recordings)
    assert query(workspace, "SELECT count(vibration_envelope_mesh) FROM features") == [(recordings,)]


def test_memory_does_not_grow_with_the_raw_data(tmp_path):
    def peak(recordings):
        folder = tmp_path / str(recordings)
        (folder / "raw/A").mkdir(parents=True)
        for k in range(recordings):
            np.save(folder / f"raw/A/{k}.npy", np.random.default_rng(k).integers(-99, 99, 100_000, np.int8))
        workspace = create_workspace(folder / "w", "snapshots", folder / "raw", {"data.settle_seconds": 0})
        tracemalloc.start()
        run(workspace, "ingest", "extract")
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        groups = pa.parquet.ParquetFile(next((workspace.store / "ingested/signals").iterdir())).num_row_groups
        return highest, groups

    peak(2)  # imports and caches
    (small, _) = peak(10)
    (large, groups) = peak(100)
    assert large < 1.5 * small
    assert groups == 20  # Arrow's own memory, which Python does not trace, holds one group at a time


def test_a_file_that_is_open_for_writing_waits(tmp_path, caplog):
    workspace = table_workspace(tmp_path, {"data.settle_seconds": 0.01})
    run(workspace, "ingest")
    readings = "SELECT count(*), min(wear) > 1 FROM wear WHERE asset = 'A'"
    with (tmp_path / "readings/fleet/A.csv").open("a") as file:
        file.write("A,11.0,0")
        file.flush()
        assert run(workspace, "ingest").waiting == 1
        run(workspace, "extract")
        assert query(workspace, readings) == [(10, True)]
        file.write("2.0,24.0,1.0\n")
    assert "Still being written" in caplog.text
    run(workspace, "ingest", "extract")
    assert query(workspace, readings) == [(11, True)]


def test_a_file_that_grows_while_it_settles_waits(tmp_path, monkeypatch):
    workspace = table_workspace(tmp_path, {"data.settle_seconds": 3600})
    waits = []

    def wait(seconds):
        waits.append(seconds)
        save(in_service("A", 11), tmp_path / "readings/fleet/A.csv")

    monkeypatch.setattr("wearcast.tasks.intake.arrivals.time.sleep", wait)
    result = run(workspace, "ingest")
    assert (result.read, result.waiting) == (3, 1)
    assert 0 < waits[0] <= 3600


def test_one_assets_readings_may_lie_in_many_files_with_other_spellings(tmp_path):
    workspace = table_workspace(tmp_path)
    later = in_service("A", 14).iloc[8:].rename(columns={"heat": "Heat "})
    save(later.iloc[:3], tmp_path / "readings/fleet/9.csv")
    save(later.iloc[3:], tmp_path / "readings/fleet/10.csv")
    run(workspace, "ingest", "extract")
    stored = query(workspace, "SELECT time, heat FROM features WHERE asset = 'A' ORDER BY time")
    assert stored == list(in_service("A", 14)[["time", "heat"]].itertuples(index=False, name=None))


def test_history_and_fleet_may_use_the_same_names(tmp_path):
    workspace = table_workspace(tmp_path)
    save(life("old-1", 50, 5), tmp_path / "readings/fleet/twin.csv")
    run(workspace, "ingest", "extract")
    counts = dict(query(workspace, "SELECT role, readings FROM assets WHERE asset = 'old-1'"))
    assert counts == {"fleet": 5, "history": len(life("old-1", 1))}


def test_different_units_are_refused(tmp_path):
    workspace = table_workspace(tmp_path)
    save(life("X", 1).rename(columns={"time": "time (h)"}), tmp_path / "readings/history.csv")
    save(in_service("A").rename(columns={"time": "time (min)"}), tmp_path / "readings/fleet/A.csv")
    with pytest.raises(InputError, match=r"is in minutes .* but in hours"):
        run(workspace, "ingest", "extract")


def test_a_sensor_that_the_fleet_lacks_is_not_learned_from(tmp_path):
    workspace = table_workspace(tmp_path)
    for name in "ABC":
        save(in_service(name).drop(columns="heat"), tmp_path / f"readings/fleet/{name}.csv")
    run(workspace, "ingest", "extract")
    assert list(read_history(workspace).lives[0].sensors) == ["stuck"]


def test_the_fleet_is_picked_by_pattern_and_may_be_cut_short(tmp_path):
    table = pd.concat(life(name, k) for k, name in enumerate(["p1", "p2", "q[1]", "r"]))
    workspace = one_table(tmp_path, table, {"data.in_service": ["p*", "q[1]"], "data.cut_short": 0.5})
    assert roles(workspace) == {"p1": "fleet", "p2": "fleet", "q[1]": "fleet", "r": "history"}
    assert query(workspace, "SELECT last_time FROM assets WHERE asset = 'p1'") == [(len(life("p1", 0)) // 2,)]
    with pytest.raises(InputError, match="'s' matches no asset"):
        roles(changed(workspace, {"data.in_service": ["s"]}))


def test_by_default_the_assets_without_wear_are_the_fleet(tmp_path):
    table = pd.concat([life("a", 0).assign(wear=np.nan), life("b", 1), life("c", 2)])
    assert roles(one_table(tmp_path, table)) == {"a": "fleet", "b": "history", "c": "history"}


def test_with_nothing_in_service_the_last_life_is_a_rehearsal(tmp_path, caplog):
    workspace = one_table(tmp_path, pd.concat(life(name, 0) for name in ("u9", "u10", "u2")))
    assert roles(workspace) == {"u2": "history", "u9": "history", "u10": "fleet"}
    assert "rehearsal" in query(workspace, "SELECT note FROM assets WHERE role = 'fleet'")[0][0]
    assert "data.in_service" in caplog.text


def test_wear_may_name_an_extracted_feature(tmp_path):
    workspace = snapshot_workspace(tmp_path, {"data.wear": "vibration_rms"})
    (tmp_path / "readings/history/wear.csv").unlink()
    run(workspace, "ingest", "extract")
    samples = np.load(tmp_path / "readings/fleet/B/4.npz")["vibration"].astype(float)
    [(wear,)] = query(workspace, "SELECT wear FROM wear WHERE asset = 'B' AND time = 4")
    assert wear == pytest.approx(np.sqrt(np.mean(samples**2)))
    assert "vibration_rms" not in read_history(workspace).lives[0].sensors
    with pytest.raises(InputError, match=r"no column 'shaking'. Set data.wear"):
        run(changed(workspace, {"data.wear": "shaking"}), "ingest", "extract")


def test_the_ranking_is_stored_with_reasons_and_ignores_the_fleet(tmp_path):
    workspace = table_workspace(tmp_path)
    run(workspace, "ingest", "extract", "select")
    ranking = query(workspace, "SELECT feature, kept, reason, score FROM feature_scores ORDER BY rank")
    assert [row[:2] for row in ranking] == [("heat", True), ("stuck", False)]
    assert ranking[1][2] == "constant"
    save(in_service("C").assign(stuck=range(30), heat=0), tmp_path / "readings/fleet/C.csv")
    run(workspace, "ingest", "extract", "select")
    assert (
        query(workspace, "SELECT feature, kept, reason, score FROM feature_scores ORDER BY rank") == ranking
    )


def test_a_file_that_all_assets_rest_on_stops_the_run_and_keeps_the_store(tmp_path):
    workspace = table_workspace(tmp_path)
    run(workspace, "ingest", "extract")
    (tmp_path / "readings/history.csv").write_text("colour,shape\nred,round\n")
    with pytest.raises(InputError, match=r"history.csv"):
        run(workspace, "ingest")
    shutil.rmtree(tmp_path / "readings/fleet")
    with pytest.raises(InputError, match=r"Correct data.fleet"):
        run(workspace, "ingest")
    assert run(workspace, "extract").history == 6
