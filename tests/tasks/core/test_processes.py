"""Helper processes share long work, and change nothing but its speed."""

import os

import psutil
import pytest

from support.jobs import meet
from support.workspaces import fleet_csv, from_scratch, in_service, run, save
from wearcast.tasks import steps
from wearcast.tasks.core import processes
from wearcast.tasks.core.batches import threaded
from wearcast.tasks.core.processes import hire_ahead, keeping_helpers, on_kept_helpers, on_processes


@pytest.fixture(autouse=True)
def two_cores_and_no_survivor(monkeypatch):
    monkeypatch.setattr(processes, "usable_cores", lambda: 2)
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


def met(folder, fate):
    return list(on_processes(meet, [(k, os.getpid(), folder / "sign", fate) for k in range(6)]))


@pytest.mark.parametrize(("fate", "workers"), [("lives", 2), ("dies", 1)])
def test_results_come_in_order_even_if_a_helper_dies(tmp_path, fate, workers):
    numbers, ids = zip(*met(tmp_path, fate), strict=True)
    assert (list(numbers), len(set(ids))) == (list(range(6)), workers)


def test_a_failure_in_a_helper_is_raised_here(tmp_path):
    with pytest.raises(ValueError, match="job 1"):
        met(tmp_path, "fails")


def test_short_work_starts_no_process(monkeypatch):
    started = []
    monkeypatch.setattr(processes, "_start_helper", started.append)
    assert list(on_processes(abs, [-1, -2, -3])) == [1, 2, 3] and not started


def test_a_helper_makes_the_same_forecasts(plant, tmp_path, monkeypatch):
    monkeypatch.setattr(processes._Team, "work_here", lambda team: False)
    monkeypatch.setattr("wearcast.tasks.evaluation.batch.read_fleet", None)  # here, a batch would now fail
    monkeypatch.setattr("wearcast.tasks.intake.merging._table", None)
    for name in "ABC":
        save(in_service(name, 31), plant.root / f"readings/fleet/{name}.csv")
    run(plant, "ingest")
    with keeping_helpers():
        monkeypatch.setattr("wearcast.tasks.dataset.gathering.ASSETS_PER_BATCH", 1)
        assert steps.load("extract")(plant, threaded).merged == 3
        assert steps.load("evaluate")(plant, threaded).resumed == 3
    monkeypatch.undo()
    assert fleet_csv(plant) == from_scratch(plant, tmp_path / "scratch")


def test_a_kept_helper_serves_the_next_piece_of_work(tmp_path):
    with keeping_helpers():
        helpers = [{pid for _, pid in met(folder, "lives")} - {os.getpid()} for folder in two(tmp_path)]
    assert len(helpers[0]) == 1 and helpers[0] == helpers[1]


def test_a_helper_is_hired_ahead_only_where_helpers_are_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("SIGN", str(sign := tmp_path / "ready"))
    hire_ahead("support.jobs:get_ready")
    assert on_kept_helpers() is threaded
    with keeping_helpers():
        hire_ahead("support.jobs:get_ready")
        assert on_kept_helpers() is on_processes
        assert {pid for _, pid in met(tmp_path, "lives")} == {os.getpid(), int(sign.read_text())}


def two(folder):
    for name in "ab":
        (folder / name).mkdir()
        yield folder / name


def test_jobs_are_drawn_only_a_few_ahead():
    drawn = []
    for done in on_processes(abs, (drawn.append(k) or k for k in range(100))):
        assert len(drawn) <= done + 2 * processes.JOBS_AHEAD
    assert len(drawn) == 100
