"""Workspaces of the second release open whole, and go on with the forecasts that it would have made."""

import shutil

import pandas as pd
import pytest

import wearcast
from support.released import extract_second_release
from support.versioning import call, dvc
from support.workspaces import forecast, run
from wearcast.tasks.evaluation.recomputing import recompute
from wearcast.tasks.store.warehouse import connect
from wearcast.tasks.store.workspace import Workspace

NAMES = ["auto", "kinds", "watch", "recordings"]
FORECAST = ["time", "wear", "rul_p05", "rul_p50", "rul_p95", "p_fail", "status", "method", "model_version"]
VIEW_KEYS = {
    "assets": ["role", "asset"],
    "readings": ["asset_role", "asset", "time"],
    "forecasts": ["run", "asset"],
    "forecast_scores": ["asset", "life", "time"],
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("second-release")
    extract_second_release(folder)
    return folder


@pytest.fixture
def old(name, stored, tmp_path):
    return Workspace.open(shutil.copytree(stored / name, tmp_path / name))


@pytest.fixture
def expected(name, stored):
    return stored / "expected" / name


def assert_rows_kept(table, before, keys, **tolerance):
    """Later releases may add rows and columns."""
    before = before.sort_values(keys, ignore_index=True)
    now = before[keys].merge(table, on=keys, how="left")[list(before)]
    pd.testing.assert_frame_equal(now, before, check_dtype=False, **tolerance)


def assert_same_forecasts(table, path):
    before = pd.read_csv(path, dtype={"model_version": str})[["asset", *FORECAST]]
    assert_rows_kept(table.astype({"model_version": str}), before, ["asset"], rtol=1e-5, atol=1e-8)


def assert_view_kept(workspace, view, expected):
    with connect(workspace) as connection:
        before = connection.read_parquet(str(expected / f"{view}.parquet")).df()
        assert_rows_kept(connection.table(view).df(), before, VIEW_KEYS[view], check_exact=True)


@pytest.mark.parametrize("name", NAMES)
def test_it_shows_what_it_held(old, expected):
    assert_same_forecasts(wearcast.status(old.root), old.reports / "fleet.csv")
    for view in VIEW_KEYS:
        assert_view_kept(old, view, expected)


@pytest.mark.parametrize("name", NAMES)
def test_new_readings_give_the_forecasts_of_that_release_and_keep_the_log(old, expected):
    shutil.copytree(expected / "arriving", old.root, dirs_exist_ok=True)
    table = forecast(old).table
    assert_same_forecasts(table, expected / "fleet.csv")
    assert_view_kept(old, "forecasts", expected)
    run(old, "report")
    page = (old.reports / "index.html").read_text()
    assert all(asset in page for asset in table["asset"])


@pytest.mark.parametrize("name", ["watch"])
def test_an_alarm_and_an_accepted_level_still_stand(old):
    conditions = forecast(old).table.set_index("asset")["condition"].to_dict()
    assert conditions == {"rough": "alarm", "new": "learning", "calm": "normal", "overhauled": "normal"}


@pytest.mark.parametrize(("name", "number"), [("auto", 4), ("auto", 22), ("kinds", 1), ("recordings", 1)])
def test_a_logged_run_is_recomputed(old, expected, number):
    log = pd.read_parquet(expected / "forecasts.parquet")
    logged = log.loc[log["run"] == number, ["asset", *FORECAST]]
    assert len(logged)
    assert_rows_kept(recompute(old, number).table, logged, ["asset"], rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("name", ["kinds"])
def test_an_old_commit_gives_its_forecast_in_a_fresh_clone(old, expected, tmp_path):
    clone = tmp_path / "clone"
    call(tmp_path, "git", "clone", "--branch", "first", old.root, clone)
    shutil.copytree(old.root / ".dvc/cache", clone / ".dvc/cache")
    Workspace.open(clone)  # which lets the stages find the command
    dvc(clone, "checkout", "--allow-missing")  # the pictures
    assert dvc(clone, "repro", "--force", "--single-item", "evaluate") == ["evaluate"]
    assert_same_forecasts(pd.read_csv(clone / "reports/fleet.csv"), expected / "first-commit.csv")
