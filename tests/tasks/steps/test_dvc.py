"""Real DVC on a workspace of raw recordings. The tests follow one story, each on the last one's result."""

import json

import pandas as pd
import pytest

from support.versioning import SCRIPTS, call, dvc
from support.workspaces import contents, fleet_csv, query, record, snapshot_workspace
from wearcast.tasks.registry import Registry
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.templates.creation import start_versioning

ALL_STAGES = ["ingest", "extract", "select", "train", "register", "evaluate", "report"]


def versions_in(workspace):
    return set(pd.read_csv(workspace.reports / "fleet.csv")["model_version"])


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    workspace = snapshot_workspace(tmp_path_factory.mktemp("dvc") / "plant")
    start_versioning(workspace.root)
    assert dvc(workspace.root, "repro") == ALL_STAGES
    return workspace


def test_a_second_run_does_nothing(workspace):
    before = contents(workspace.store)
    assert dvc(workspace.root, "repro") == []
    assert contents(workspace.store) == before


def test_metrics_and_plots_are_declared(workspace):
    from dvc.repo import Repo

    with Repo(str(workspace.root)) as repository:
        metrics = repository.metrics.show()[""]["data"]["reports/metrics.json"]["data"]
        plots = repository.plots.show()["workspace"]["sources"]["data"]
    assert metrics["model"]["lives"] == metrics["age"]["lives"] == 4
    assert {"reports/calibration.csv", "reports/plots/rul.png"} <= set(plots)
    assert set(plots["reports/calibration.csv"]["data"][0]) == {"nominal", "observed"}


def test_forcing_every_stage_gives_the_same_bytes(workspace):
    before, model = fleet_csv(workspace), contents(workspace.trained)
    # The steps would otherwise find their own work done.
    call(
        workspace.root,
        "rm",
        "-r",
        "store/ingested",
        "store/extracted",
        "store/assets.parquet",
        ".wearcast/checkpoints",
    )
    assert dvc(workspace.root, "repro", "--force") == ALL_STAGES
    assert fleet_csv(workspace) == before
    assert contents(workspace.trained) == model
    assert query(workspace, "SELECT count(*) FROM forecasts") == [(3,)]


def test_a_fresh_clone_pulls_the_results_and_forecasts_the_same(workspace, tmp_path):
    dvc(workspace.root, "remote", "add", "--default", "shelf", tmp_path / "remote")
    call(workspace.root, "git", "add", "--all")
    call(workspace.root, "git", "commit", "--message", "Record the first run")
    dvc(workspace.root, "push")
    call(tmp_path, "git", "clone", workspace.root, "clone")
    dvc(tmp_path / "clone", "pull")

    clone = Workspace.open(tmp_path / "clone")
    assert fleet_csv(clone) == fleet_csv(workspace)
    for table in ("signals", "features", "wear", "feature_scores"):
        everything = f"FROM {table} ORDER BY ALL"
        assert query(clone, everything) == query(workspace, everything) != []
    (clone.reports / "fleet.csv").unlink()
    assert dvc(clone.root, "repro") == ["register", "evaluate"]
    assert fleet_csv(clone) == fleet_csv(workspace)


def test_an_experiment_on_the_filter_retrains_but_neither_extracts_nor_loses_forecasts(workspace):
    before = json.loads((workspace.reports / "metrics.json").read_text())
    ran = dvc(workspace.root, "exp", "run", "--name", "finer", "-S", "model.filter.particles=150")
    assert ran == ["train", "register", "report"]
    after = json.loads((workspace.reports / "metrics.json").read_text())
    assert after["model"]["crps"] != before["model"]["crps"]
    assert "finer" in call(workspace.root, SCRIPTS / "dvc", "exp", "list")
    assert versions_in(workspace) == {1}
    assert query(workspace, "SELECT count(*) FROM forecasts") == [(3,)]


def test_moving_the_champion_evaluates_again(workspace):
    # As the MLflow UI does it, with no word to wearcast.
    with Registry(workspace.root, workspace.settings.registry).client() as client:
        client.set_registered_model_alias("wearcast", "champion", "2")
    assert dvc(workspace.root, "repro") == ["register", "evaluate", "report"]
    assert versions_in(workspace) == {2}
    assert dvc(workspace.root, "repro") == []


def test_a_new_reading_of_the_fleet_does_not_retrain(workspace):
    record(workspace.root / "readings/fleet/A", 13, 2.1)
    assert dvc(workspace.root, "repro") == ["ingest", "extract", "evaluate", "report"]
    assert query(workspace, "SELECT max(time) FROM forecasts WHERE asset = 'A'") == [(13.0,)]
