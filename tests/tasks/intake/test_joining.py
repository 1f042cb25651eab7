"""Small files that were joined give the bytes and the messages of merging the files themselves."""

import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from support.workspaces import copy_of, in_service, record, run, save, snapshot_workspace, table_workspace
from wearcast.tasks.intake import stored_blocks
from wearcast.tasks.store.assets import read_assets

FILES = ("history.parquet", "fleet.parquet", "assets.parquet")


@pytest.fixture
def merged(caplog, monkeypatch, tmp_path):
    """Returns the number of blocks that each asset in service has among the joined ones."""
    monkeypatch.setattr(stored_blocks, "JOIN_FROM", 2)

    def outcome(workspace):
        caplog.clear()
        run(workspace, "extract")
        return [(workspace.store / name).read_bytes() for name in FILES], caplog.messages

    def check(workspace):
        run(workspace, "ingest")
        fresh = copy_of(workspace, tmp_path / "fresh")
        shutil.rmtree(fresh.state)
        (fresh.store / "assets.parquet").unlink(missing_ok=True)
        assert outcome(workspace) == outcome(fresh) and not stored_blocks.joined_path(fresh).exists()
        shutil.rmtree(fresh.root)
        if not stored_blocks.joined_path(workspace).exists():
            return {}
        return (
            pq.read_table(stored_blocks.joined_path(workspace))
            .to_pandas()
            .query("origin == 'fleet'")
            .asset.value_counts()
            .to_dict()
        )

    return check


def hourly(root, hours, change=lambda rows: rows):
    rows = change(pd.concat(in_service(name, 38) for name in "DE"))
    for hour in hours:
        save(rows[rows["time"] == hour], root / f"readings/fleet/hour-{hour}.csv")


def problem_of(workspace, name):
    return next(asset.problem for asset in read_assets(workspace, "fleet") if asset.asset == name)


def test_joined_files_outlast_new_late_and_wrong_readings_but_not_a_correction(tmp_path, merged):
    workspace = table_workspace(tmp_path / "w")
    fleet = tmp_path / "w/readings/fleet"
    hourly(workspace.root, [hour for hour in range(1, 21) if hour != 9])
    assert merged(workspace) == {}, "new files may still be growing"
    hourly(workspace.root, range(21, 26))
    assert merged(workspace) == dict.fromkeys("ABCDE", 1)
    hourly(workspace.root, [26])
    assert merged(workspace) == dict.fromkeys("ABCDE", 1)
    stamp = stored_blocks.joined_path(workspace).stat().st_mtime_ns
    hourly(workspace.root, [9])
    merged(workspace)
    assert stored_blocks.joined_path(workspace).stat().st_mtime_ns == stamp
    save(in_service("E", 14).tail(1).assign(wear=7.0), fleet / "wrong.csv")
    merged(workspace)
    assert "hour-14.csv, row 3" in problem_of(workspace, "E")
    hourly(workspace.root, [14], lambda rows: rows[rows["asset"] == "D"])
    merged(workspace)
    assert problem_of(workspace, "E") is None


@pytest.mark.parametrize("seed", range(3))
def test_files_in_any_order_with_gaps_words_and_restarts(tmp_path, merged, seed):
    random = np.random.default_rng(seed)
    workspace = table_workspace(tmp_path / "w")
    rows = pd.concat(in_service(name, 36) for name in "DEFG").reset_index(drop=True)
    rows["make"] = np.where(rows["time"] < 30, "old", "new")
    rows.loc[(random.random(len(rows)) < 0.3) & (rows["asset"] == "E"), "heat"] = np.nan
    file = rows["time"] // 3
    rows.loc[(rows["asset"] == "F") & (rows["time"] > 25), "time"] -= 25
    file[(rows["asset"] == "G") & (random.random(len(rows)) < 0.1)] = 13
    for some in np.array_split(random.permutation(14) if seed else np.arange(14), 4):
        for number in some:
            save(rows[file == number], workspace.root / f"readings/fleet/part-{number}.csv")
        blocks = merged(workspace)
    assert 0 < blocks["D"] < 8


def test_a_historians_series_are_joined(tmp_path, merged):
    def long(rows):
        return rows.drop(columns="stuck").melt(["asset", "time"], var_name="sensor")

    workspace = table_workspace(tmp_path / "w")
    for hours in (range(1, 20), range(20, 30)):
        hourly(workspace.root, hours, long)
        blocks = merged(workspace)
    assert blocks["D"] == 2


def test_the_features_of_recordings_are_joined(tmp_path, merged):
    workspace = snapshot_workspace(tmp_path / "w")
    merged(workspace)
    record(workspace.root / "readings/fleet/C", 2, 1.1)
    assert merged(workspace) == dict.fromkeys("ABC", 1)


def test_a_damaged_file_of_joined_blocks_is_done_without(tmp_path, merged):
    workspace = table_workspace(tmp_path / "w")
    for hours in (range(1, 20), [20]):
        hourly(workspace.root, hours)
        merged(workspace)
    data = bytearray((path := stored_blocks.joined_path(workspace)).read_bytes())
    data[4:600] = bytes(596)
    path.write_bytes(data)
    hourly(workspace.root, [21])
    assert merged(workspace)["D"] == 1
