"""Helper processes share long work, and change nothing but its speed."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import support.jobs
from support.jobs import meet
from support.workspaces import fleet_csv, from_scratch, in_service, run, save
from wearcast.tasks import steps
from wearcast.tasks.core import processes
from wearcast.tasks.core.batches import threaded
from wearcast.tasks.core.processes import keeping_pool, on_kept_pool, on_processes, start_pool


@pytest.fixture(autouse=True)
def two_cores_and_no_survivor(monkeypatch):
    monkeypatch.setattr(processes, "usable_cores", lambda: 2)
    before = set(psutil.Process().children())
    yield
    left = set(psutil.Process().children()) - before
    assert all("resource_tracker" in " ".join(child.cmdline()) for child in left)  # which end with us


def met(folder, fate):
    return list(on_processes(meet, [(k, os.getpid(), folder / "sign", fate) for k in range(6)]))


@pytest.mark.parametrize(("fate", "workers"), [("lives", 2), ("dies", 1)])
def test_results_come_in_order_even_if_a_helper_dies(tmp_path, caplog, fate, workers):
    numbers, ids = zip(*met(tmp_path, fate), strict=True)
    assert (list(numbers), len(set(ids))) == (list(range(6)), workers)
    assert ("A worker process failed" in caplog.text) == (fate == "dies")


def test_a_failure_in_a_helper_is_raised_here(tmp_path):
    with pytest.raises(ValueError, match="in a worker") as error:
        met(tmp_path, "fails")
    assert "jobs.py" in str(error.value.__cause__), "with the worker's traceback"


def test_a_worker_ends_with_its_killed_parent_and_imports_nothing_from_the_current_folder(tmp_path):
    (tmp_path / "signal.py").write_text("open('imported', 'w')")
    environment = os.environ | {"PYTHONPATH": str(Path(support.jobs.__file__).parents[1])}
    command = [sys.executable, "-P", "-c", "from support.jobs import keep_a_worker; keep_a_worker()"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"2\n"
        family = psutil.Process(parent.pid).children()
        parent.kill()
        assert parent.stdout.read() == b"", "which ends once no process holds the pipe"
    assert family and not (tmp_path / "imported").exists()


def test_short_work_starts_no_process(monkeypatch):
    started = []
    monkeypatch.setattr(processes._Pool, "start", started.append)
    assert list(on_processes(abs, [-1, -2, -3])) == [1, 2, 3] and not started


def test_a_helper_makes_the_same_forecasts(plant, tmp_path, monkeypatch):
    monkeypatch.setattr("wearcast.tasks.evaluation.batch.read_fleet", None)  # here, a batch would now fail
    monkeypatch.setattr("wearcast.tasks.intake.merging._table", None)
    for name in "ABC":
        save(in_service(name, 31), plant.root / f"readings/fleet/{name}.csv")
    run(plant, "ingest")
    with keeping_pool():
        start_pool()
        processes._KEPT.get()._free.get()  # this process's own place
        monkeypatch.setattr("wearcast.tasks.dataset.gathering.ASSETS_PER_BATCH", 1)
        assert steps.load("extract")(plant, threaded).merged == 3
        assert steps.load("evaluate")(plant, threaded).resumed == 3
    monkeypatch.undo()
    assert fleet_csv(plant) == from_scratch(plant, tmp_path / "scratch")


def test_a_kept_helper_serves_the_next_piece_of_work(tmp_path):
    with keeping_pool():
        helpers = [{pid for _, pid in met(folder, "lives")} - {os.getpid()} for folder in two(tmp_path)]
    assert len(helpers[0]) == 1 and helpers[0] == helpers[1]


def test_a_helper_is_hired_ahead_only_where_helpers_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "START_AFTER", 600)
    start_pool("support.jobs")
    assert on_kept_pool() is threaded
    with keeping_pool():
        start_pool("support.jobs")
        assert on_kept_pool() is on_processes
        assert len({pid for _, pid in met(tmp_path, "lives")}) == 2


def two(folder):
    for name in "ab":
        (folder / name).mkdir()
        yield folder / name


def test_jobs_are_drawn_only_a_few_ahead():
    drawn = []
    for done in on_processes(abs, (drawn.append(k) or k for k in range(100))):
        assert len(drawn) <= done + 2 * processes.JOBS_AHEAD
    assert len(drawn) == 100
