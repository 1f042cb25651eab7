"""A workspace of the first release goes on, with its own params.yaml and dvc.yaml."""

import mlflow
import pandas as pd
import pytest
from ruamel.yaml import YAML

import wearcast
from support.released import released_workspace
from support.versioning import call, dvc
from support.workspaces import forecast, in_service, query, run, save
from wearcast.tasks.registry import Registry
from wearcast.tasks.registry.champion import known_champion
from wearcast.tasks.templates import render_stages
from wearcast.tasks.templates.upgrading import upgrade

LOG = "SELECT asset, time, rul_p50, model_version, made_at FROM forecasts WHERE run <= 2 ORDER BY ALL"


@pytest.fixture
def old(tmp_path):
    return released_workspace(tmp_path / "plant")


def fleet(workspace):
    return pd.read_csv(workspace.reports / "fleet.csv", index_col="asset")


def readings(name, count=None):
    return in_service(name, count).drop(columns="wear")


def test_it_reports_and_evaluates_as_it_did(old):
    before = fleet(old)
    log = query(old, LOG)
    assert list(wearcast.status(old.root)["asset"]) == list(before.index)
    run(old, "report")
    assert "Model version 2 is waiting as challenger" in (old.reports / "index.html").read_text()

    save(readings("A", 11), old.root / "readings/fleet/A.csv")
    assert forecast(old).model_version == "1"
    after = fleet(old)
    assert after["time"].to_dict() == {"A": 11, "B": 22, "C": 30}
    assert list(after["rul_p50"][["B", "C"]]) == pytest.approx(list(before["rul_p50"][["B", "C"]]), rel=1e-6)
    assert query(old, LOG) == log and len(log) == 4
    run(old, "report")


def test_both_versions_are_promoted_and_load_through_mlflow(old):
    registry = Registry(old.root, old.settings.registry)
    for number, method in ((2, "mc-gru-pf"), (1, "auto")):
        registry.promote(number)
        table = forecast(old).table.set_index("asset")
        assert set(table["method"]) == {method}
        run(old, "report")
        with registry.client() as client:
            place = client.get_model_version_download_uri("wearcast", str(number))
        served = mlflow.pyfunc.load_model(place).predict(readings("C"))
        assert served["rul_p50"][0] == pytest.approx(table["rul_p50"]["C"], rel=1e-6)


def test_its_own_stages_still_run(old):
    files = {name: (old.root / name).read_bytes() for name in ("params.yaml", "dvc.yaml")}
    call(old.root, "git", "init")
    assert len(dvc(old.root, "repro", "--force")) == 7
    assert set(fleet(old)["model_version"]) == {1}
    assert dvc(old.root, "repro") == []
    assert files == {name: (old.root / name).read_bytes() for name in files}


def test_the_upgrade_gives_todays_stages_and_keeps_the_users_own(old):
    path = old.root / "dvc.yaml"
    yaml = YAML(typ="safe")
    own = "  mail:\n    cmd: echo sent\n    deps: [reports/index.html]\n\nplots:\n  - reports/plots"
    text = path.read_text().replace("plots:\n  - reports/plots", own)
    path.write_text(text.replace("deps: [trained]", "deps: [trained, notes.txt]"))
    assert len(upgrade(old)) == 2 and upgrade(old) == []
    assert known_champion(old).version.method == "auto"

    stages = yaml.load(path)
    assert stages["stages"].pop("mail")["cmd"] == "echo sent"
    assert stages["stages"]["register"]["deps"].pop() == "notes.txt"
    assert stages == yaml.load(render_stages({}))
