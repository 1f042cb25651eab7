"""store-format-1/ pins format 1, on a simulated fleet. Never regenerate it."""

import shutil
from pathlib import Path

import pytest

from support.workspaces import QUICK, THRESHOLD, query, run
from wearcast.tasks.registry.champion import promote
from wearcast.tasks.store.forecasts import read_forecasts
from wearcast.tasks.templates.creation import create_workspace


@pytest.fixture
def old(tmp_path):
    shutil.copytree(Path(__file__).parent / "store-format-1", tmp_path / "store")
    (tmp_path / "gone").mkdir()
    changes = QUICK | {"model.method": "age", "model.threshold": THRESHOLD, "data.fleet": "gone"}
    return create_workspace(tmp_path, "snapshots", tmp_path / "gone", changes)


def test_the_first_format_still_answers(old):
    assert query(old, "SELECT role, readings, outcome FROM assets WHERE asset = 'C'") == [
        ("history", 3, "failed")
    ]
    assert query(old, "SELECT count(*), sum(list_sum(samples)) FROM signals") == [(19, 3315)]
    assert query(old, "SELECT count(vibration_rms), count(wear) FROM readings") == [(19, 14)]
    assert query(old, "SELECT count(*) FROM feature_scores") == [(24,)]
    assert query(old, "SELECT asset, lived, round(error, 3) FROM forecast_scores") == [("C", 15, 4.128)]
    assert [(forecast.asset, len(forecast.rul)) for forecast in next(read_forecasts(old, "AB"))] == [
        ("B", 199)
    ]


def test_the_first_format_is_carried_on_without_the_original_files(old):
    before = query(old, "FROM forecasts ORDER BY asset")
    assert run(old, "extract").recordings == 19
    run(old, "select", "train", "register")
    promote(old, 1)  # it is not the model behind the stored forecasts
    evaluation = run(old, "evaluate")
    assert evaluation.appended == 2 and evaluation.table["status"].iloc[0] == "failed"  # C has no successor
    after = query(old, "FROM forecasts WHERE run = 1 ORDER BY asset")
    assert [row[: len(before[0])] for row in after] == before  # later columns are added at the end
