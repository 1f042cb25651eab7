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


def registry_of(workspace):
    return Registry(workspace.root, workspace.settings.registry)


def versions_in(workspace):
    return set(pd.read_csv(workspace.reports / "fleet.csv")["model_version"])


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    """Its readings lie outside it, under the home folder, and it has no table of events."""
    home = tmp_path_factory.mktemp("dvc")
    paths = {f"data.{side}": f"~/readings/{side}" for side in ("history", "fleet")}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(home))
        workspace = snapshot_workspace(home / "plant", paths | {"data.events": None})
        (workspace.root / "readings").rename(home / "readings")
        start_versioning(workspace.root)
        assert dvc(workspace.root, "repro") == ALL_STAGES
        yield workspace


def test_a_second_run_only_looks_for_news(workspace):
    before = contents(workspace.store)
    assert dvc(workspace.root, "repro") == ["ingest", "register"]
    assert contents(workspace.store) == before


def test_metrics_and_plots_are_declared(workspace):
    from dvc.repo import Repo

    with Repo(str(workspace.root)) as repository:
        metrics = repository.metrics.show()[""]["data"]["reports/metrics.json"]["data"]
        plots = repository.plots.show()["workspace"]["sources"]["data"]
    assert metrics["model"]["lives"] == metrics["age"]["lives"] == 4
    assert {"reports/calibration.csv", "reports/plots/rul.png"} <= set(plots)
    assert set(plots["reports/calibration.csv"]["data"][0]) == {"nominal", "observed"}


def test_an_experiment_retrains_but_registers_nothing(workspace):
    before = json.loads((workspace.reports / "metrics.json").read_text())
    ran = dvc(workspace.root, "exp", "run", "--name", "finer", "-S", "model.filter.particles=150")
    assert ran == ["ingest", "train", "register", "report"]
    after = json.loads((workspace.reports / "metrics.json").read_text())
    assert after["model"]["crps"] != before["model"]["crps"]
    assert versions_in(workspace) == {1} and len(registry_of(workspace).versions()) == 1
    assert query(workspace, "SELECT count(*) FROM forecasts") == [(3,)]


def test_a_commit_holds_the_champion_beside_a_challenger(workspace):
    assert dvc(workspace.root, "repro") == ["ingest", "register"]
    assert [version.aliases for version in registry_of(workspace).versions()] == [
        ("champion",),
        ("challenger",),
    ]
    dvc(workspace.root, "remote", "add", "--default", "shelf", workspace.root.parent / "remote")
    call(workspace.root, "git", "add", "--all")
    call(workspace.root, "git", "commit", "--message", "Record the first run")
    dvc(workspace.root, "push")
    (workspace.root.parent / "committed.csv").write_bytes(fleet_csv(workspace))


def test_new_readings_and_a_new_champion_evaluate_again_without_training(workspace):
    record(workspace.root.parent / "readings/fleet/A", 13, 2.1)
    with registry_of(workspace).client() as client:  # as the MLflow UI does it, with no word to wearcast
        client.set_registered_model_alias("wearcast", "champion", "2")
    assert dvc(workspace.root, "repro") == ["ingest", "extract", "register", "evaluate", "report"]
    assert versions_in(workspace) == {2}
    assert query(workspace, "SELECT max(time) FROM forecasts WHERE asset = 'A'") == [(13.0,)]


def test_a_clone_gives_its_commits_forecast_though_all_has_moved_on(workspace, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", registry_of(workspace).local.uri)
    call(tmp_path, "git", "clone", workspace.root, "clone")
    dvc(tmp_path / "clone", "pull")
    clone = Workspace.open(tmp_path / "clone")
    model = contents(clone.trained)
    for made in (
        clone.reports / "fleet.csv",
        clone.store / "assets.parquet",
        *clone.store.glob("extracted/*"),
    ):
        made.unlink()  # the steps would otherwise find their own work done
    assert dvc(clone.root, "repro", "--force") == ALL_STAGES
    assert fleet_csv(clone) == (workspace.root.parent / "committed.csv").read_bytes() != fleet_csv(workspace)
    assert contents(clone.trained) == model and not clone.registry.exists()


def test_a_temporary_experiment_needs_no_data_folder_and_touches_nothing_live(workspace):
    (workspace.root.parent / "readings").rename(workspace.root.parent / "gone")
    before = contents(workspace.registry), contents(workspace.store)
    ran = dvc(workspace.root, "exp", "run", "--temp", "--name", "wider", "-S", "planning.horizon=20")
    assert ran == ["ingest", "register", "evaluate", "report"]
    assert "wider" in call(workspace.root, SCRIPTS / "dvc", "exp", "list")
    assert (contents(workspace.registry), contents(workspace.store)) == before
