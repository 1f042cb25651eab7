"""The champion changes only when someone says so."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from support.released import released_workspace
from support.workspaces import changed, copy_of, fleet_csv, forecast, run
from wearcast import InputError
from wearcast.tasks.registry import Registry
from wearcast.tasks.registry.champion import known_champion, promote
from wearcast.tasks.templates.upgrading import upgrade


def registry_of(workspace):
    return Registry(workspace.root, workspace.settings.registry)


def roles(workspace):
    return {
        version.number: (version.method, *version.aliases) for version in registry_of(workspace).versions()
    }


@pytest.fixture(scope="module")
def with_challenger(original, tmp_path_factory):
    workspace = copy_of(original, tmp_path_factory.mktemp("challenged") / "plant")
    workspace = changed(workspace, {"model.method": "age", "features.wavelet": "db2", "units.time": "hours"})
    run(workspace, "select", "train", "register")
    return workspace


@pytest.fixture
def plant(with_challenger, tmp_path):
    """Its last trained model, `age`, was not promoted."""
    return copy_of(with_challenger, tmp_path / "plant")


def test_the_description_says_how_to_promote_and_what_changed(plant):
    text = registry_of(plant).versions()[1].description
    assert text.startswith("**To forecast with this version,**")
    assert "| model.method | `age` | `pf` |" in text and "| features.wavelet | `db2` | `db4` |" in text
    assert " hours | " in text and "% |" in text and "e+0" not in text


def test_a_renamed_model_keeps_its_champion_until_one_is_promoted(plant, caplog):
    before = fleet_csv(plant)
    plant = changed(plant, {"registry.name": "renamed"})
    forecast(plant)
    assert fleet_csv(plant) == before and roles(plant) == {}
    assert "still come from version 1" in caplog.text and "registry.name" in caplog.text
    run(plant, "register", "evaluate", "report")
    assert fleet_csv(plant) == before and roles(plant) == {1: ("age", "challenger")}
    assert "still come from version 1" in (plant.reports / "index.html").read_text()
    promote(plant, 1)
    assert set(forecast(plant).table["method"]) == {"age"}


def test_a_run_that_lacks_the_servers_address_keeps_the_servers_champion(plant, tmp_path, monkeypatch):
    assert len(roles(plant)) == 2
    with monkeypatch.context() as configured:
        shutil.copy(plant.registry / "mlflow.db", tmp_path / "server.db")
        configured.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/server.db")
        plant = changed(plant, {"model.seed": 7})
        run(plant, "select", "train", "register")
        promote(plant, 3)
    assert roles(plant)[1] == ("pf", "champion"), "the workspace's own store is now out of date"
    assert forecast(plant).model_version == "3"


def test_a_lost_registry_starts_again_with_the_champion(plant):
    before = fleet_csv(plant)
    shutil.rmtree(plant.registry)
    forecast(plant)
    assert fleet_csv(plant) == before and roles(plant) == {}
    run(plant, "register", "evaluate")
    assert fleet_csv(plant) == before
    assert roles(plant) == {1: ("pf", "champion"), 2: ("age", "challenger")}


def test_a_released_workspace_without_its_registry_refuses_its_challenger(tmp_path):
    old = released_workspace(tmp_path)
    shutil.rmtree(old.registry)
    with pytest.raises(InputError, match="has had a champion"):
        forecast(old)


def test_a_relative_address_counts_from_the_workspace(plant, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///mlflow/mlflow.db")
    assert len(roles(plant)) == 2 and forecast(plant).model_version == "1"
    assert not list((tmp_path / "elsewhere").iterdir())


def test_a_copy_made_by_promote_model_loads(plant):
    with registry_of(plant).client() as client:
        client.copy_model_version("models:/wearcast/2", "wearcast")
        client.set_registered_model_alias("wearcast", "champion", "3")
    result = forecast(plant)
    assert (result.model_version, set(result.table["method"])) == ("3", {"age"})
    assert "version 3, the champion" in run(plant, "register").summary


def test_mlflow_gc_costs_only_what_was_deleted(plant, tmp_path):
    before = fleet_csv(plant)
    registry = registry_of(plant)
    with registry.client() as client:
        for version in client.search_model_versions("name = 'wearcast'"):
            client.delete_run(version.run_id)
    with closing(sqlite3.connect(registry.local.database)) as tables, tables:  # as the UI could, in its day
        tables.execute(
            "UPDATE experiments SET lifecycle_stage = 'deleted', last_update_time = 0 WHERE experiment_id = 0"
        )
    places = ["--backend-store-uri", registry.local.uri, "--tracking-uri", registry.local.uri]
    subprocess.run(
        [sys.executable, "-m", "mlflow", "gc", *places], check=True, capture_output=True, cwd=tmp_path
    )
    assert not list(plant.registry.rglob("arrays.safetensors"))
    forecast(plant)
    run(plant, "report")
    assert fleet_csv(plant) == before
    with pytest.raises(InputError, match="version 2 cannot be loaded"):
        promote(plant, 2)
    assert known_champion(plant).version.number == 1


def test_an_older_schema_is_named_and_upgraded(plant):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    command.downgrade(_get_alembic_config(registry_of(plant).local.uri), "-1")
    with pytest.raises(InputError, match="wearcast upgrade"):
        forecast(plant)
    assert "Upgraded MLflow's tables" in upgrade(plant)[0]
    assert forecast(plant).model_version == "1"


def test_a_preventive_replacement_since_the_champion_is_no_obstacle_to_retraining(original, tmp_path):
    plant = copy_of(original, tmp_path / "plant")
    (plant.root / "events.csv").write_text("asset,event,time\nC,replaced,30\n")
    run(plant)
    challenger = registry_of(plant).versions()[-1]
    assert "no life has failed since" in challenger.description
    assert "Model version 2 is waiting as challenger" in (plant.reports / "index.html").read_text()
