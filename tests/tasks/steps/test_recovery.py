"""Nothing is lost: whatever interrupts a run, the next one ends as an undisturbed run would."""

import itertools
import json
import re
import signal
import subprocess
import sys

import duckdb
import pyarrow.parquet as pq
import pytest

from support.killing import run_on_a_full_disk, run_steps, run_until_killed, start
from support.workspaces import (
    IN_SERVICE,
    changed,
    contents,
    copy_of,
    fleet_csv,
    forecast,
    from_scratch,
    in_service,
    query,
    record,
    run,
    save,
    snapshot_workspace,
)
from wearcast import InputError
from wearcast.tasks.registry import Registry
from wearcast.tasks.store.workspace import Workspace

LOG = "SELECT * EXCLUDE (made_at) FROM forecasts ORDER BY ALL"
# Every how many moments a step is killed. An odd stride meets both sides of a rename.
STRIDES = {"ingest": 1, "extract": 1, "select": 1, "train": 7, "register": 3, "evaluate": 3, "report": 1}


def exit_code(process):
    process.join()
    return process.exitcode


def outcome(workspace):
    """All that a step leaves, bar the times of day."""
    files = contents(workspace.store) | contents(workspace.trained) | contents(workspace.reports)
    files = {name: data for name, data in files.items() if not name.startswith("forecasts/")}
    versions = Registry(workspace.root, workspace.settings.registry).versions()
    return (
        files,
        query(workspace, LOG),
        [(version.number, version.aliases, version.digest) for version in versions],
    )


def grow(plant):
    save(in_service("B", 22), plant.root / "readings/fleet/B.csv")


@pytest.fixture(scope="module")
def before_each_step(tmp_path_factory):
    """A workspace in service, given new data and a new setting: as it stands before and after each step."""
    folder = tmp_path_factory.mktemp("stages")
    workspace = snapshot_workspace(folder / "running/plant")
    run(workspace)
    record(workspace.root / "readings/fleet/A", 13, 2.1)
    record(workspace.root / "readings/fleet/B", 4, 1.4)
    workspace = changed(workspace, {"model.seed": 1})
    stages = []
    for name in STRIDES:
        stages.append(copy_of(workspace, folder / name / "plant"))
        run(workspace, name)
    return dict(zip(STRIDES, itertools.pairwise([*stages, workspace]), strict=True))


@pytest.mark.parametrize("name", STRIDES)
def test_a_killed_step_is_simply_run_again(before_each_step, tmp_path, name):
    before, after = before_each_step[name]
    for kills, moment in enumerate(itertools.count(0, STRIDES[name])):
        workspace = copy_of(before, tmp_path / str(moment) / "plant")
        code = exit_code(start(run_until_killed, workspace.root, name, moment))
        if code == 0:
            assert kills >= 2
            break
        assert code == -signal.SIGKILL
        assert fleet_csv(workspace) in (fleet_csv(before), fleet_csv(after))
        run(workspace, name)
        assert outcome(workspace) == outcome(after), f"killed at moment {moment}"


def test_a_half_finished_training_is_not_registered(before_each_step, tmp_path):
    workspace = copy_of(before_each_step["train"][0], tmp_path / "plant")
    assert exit_code(start(run_until_killed, workspace.root, "train", 3)) == -signal.SIGKILL
    with pytest.raises(InputError, match="did not finish"):
        run(workspace, "register")


def test_two_runs_at_once_take_turns(plant, tmp_path):
    grow(plant)
    with plant.lock():
        runs = [start(run_steps, plant.root, "ingest", "extract", "evaluate", "report") for _ in range(2)]
        runs[0].join(2)
        assert all(process.is_alive() for process in runs)
        assert query(plant, "SELECT readings FROM assets WHERE asset = 'B'") == [(20,)]
    assert [exit_code(process) for process in runs] == [0, 0]
    assert query(plant, "SELECT time FROM forecasts WHERE asset = 'B' ORDER BY run") == [(20,), (22,)]
    assert fleet_csv(plant) == from_scratch(plant, tmp_path / "scratch")


@pytest.mark.parametrize("name", ["ingest", "extract", "evaluate"])
def test_a_failed_write_leaves_what_was_there(plant, tmp_path, name):
    grow(plant)
    order = ["ingest", "extract", "evaluate"]
    run_steps(plant.root, *order[: order.index(name)])
    before = outcome(plant)
    assert exit_code(start(run_on_a_full_disk, plant.root, name)) == 28
    assert outcome(plant) == before
    assert forecast(plant).appended == 1
    assert fleet_csv(plant) == from_scratch(plant, tmp_path / "scratch")


@pytest.mark.parametrize("damage", ["cut off", "one bit", "emptied"])
def test_a_damaged_checkpoint_is_replayed(plant, caplog, tmp_path, damage):
    path = next((plant.state / "checkpoints").iterdir())
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 1
    path.write_bytes({"cut off": data[:-100], "one bit": data, "emptied": b""}[damage])
    for name, count in IN_SERVICE.items():
        save(in_service(name, count + 1), plant.root / f"readings/fleet/{name}.csv")
    result = forecast(plant)
    assert (result.resumed, result.replayed) == (2, 1)
    assert "is damaged" in caplog.text
    assert fleet_csv(plant) == from_scratch(plant, tmp_path / "scratch")
    assert forecast(plant).resumed == 3


@pytest.mark.parametrize("name", ["results", "curves"])
def test_damaged_results_are_made_again_and_the_report_equals_one_from_scratch(plant, tmp_path, name):
    def curves():
        run(plant, "report")
        return re.search('"curves":.*?]]', (plant.reports / "index.html").read_text())[0]

    grow(plant)
    forecast(plant)
    before = curves()
    data = bytearray((path := plant.state / "results" / f"{name}.parquet").read_bytes())
    data[len(data) // 3] ^= 1
    path.write_bytes(data)
    (plant.store / "latest.parquet").unlink()
    assert forecast(plant).filtered == 0
    assert curves() == before and fleet_csv(plant) == from_scratch(plant, tmp_path / "scratch")


def test_a_damaged_part_is_named_and_deleting_it_mends_the_store(plant):
    before = fleet_csv(plant)
    part = next((plant.store / "ingested/rows").iterdir())
    part.write_bytes(part.read_bytes()[:100])
    (plant.store / "fleet.parquet").write_bytes(b"")
    with pytest.raises(InputError, match=f"{part.name} is damaged"):
        forecast(plant)
    part.unlink()
    forecast(plant)
    assert fleet_csv(plant) == before


@pytest.mark.parametrize("read_only", [True, False])
def test_someone_holding_the_warehouse_blocks_nothing_and_sees_new_forecasts(plant, read_only):
    forecast(plant)
    script = f"""
import duckdb, sys
warehouse = duckdb.connect(sys.argv[1], read_only={read_only})
for line in sys.stdin:
    print(warehouse.sql("SELECT count(*) FROM forecasts").fetchall()[0][0], flush=True)
"""
    command = [sys.executable, "-c", script, plant.root / "warehouse.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as person:

        def ask():
            print(file=person.stdin, flush=True)
            return int(person.stdout.readline())

        assert ask() == 3
        save(in_service("B", 22).assign(hum=1.0), plant.root / "readings/fleet/B.csv")
        assert forecast(plant).appended == 1
        assert ask() == 4
    forecast(plant)
    with duckdb.connect(plant.root / "warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.sql("SELECT count(hum) FROM features").fetchall() == [(22,)]


def test_a_copy_never_touches_the_original_and_a_moved_workspace_goes_on(plant, tmp_path):
    forecast(plant)
    before = contents(plant.root)
    copy = changed(copy_of(plant, tmp_path / "copy"), {"model.seed": 1})
    grow(copy)
    run(copy)
    assert contents(plant.root) == before

    moved = Workspace.open(copy.root.rename(tmp_path / "moved"))
    Registry(moved.root, moved.settings.registry).promote(2)
    assert (run(moved, "ingest").read, forecast(moved).model_version) == (0, "2")
    with duckdb.connect(moved.root / "warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.sql("SELECT count(*) FROM forecasts").fetchall() == [(3 + 1 + 3,)]


def test_data_of_a_newer_format_is_refused_by_name(plant):
    checkpoint = next((plant.state / "checkpoints").iterdir())
    pq.write_table(
        pq.read_table(checkpoint).replace_schema_metadata({"wearcast": '{"format_version": 3}'}), checkpoint
    )
    with pytest.raises(InputError, match=f"{checkpoint.name} has format version 3.*Upgrade"):
        forecast(plant, as_of=5)
    assert checkpoint.exists()
    for path, attempt in (
        (plant.trained / "training.json", lambda: run(plant, "register")),
        (plant.format_file, lambda: Workspace.open(plant.root)),
    ):
        path.write_text(json.dumps({"format_version": 2}))
        with pytest.raises(InputError, match=f"{path.name} has format version 2.*Upgrade"):
            attempt()
