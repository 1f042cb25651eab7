"""A user's own model in a workspace, and what MLflow shows of a version."""

import json
import shlex
from io import BytesIO

import mlflow
import numpy as np
import pandas as pd
import pytest

import wearcast
from support.own_models import MODULE, write_module
from support.versioning import SCRIPTS, call, dvc
from support.workspaces import changed, copy_of, fleet_csv, forecast, in_service, run
from wearcast.cli.run import RECORD_BASELINE
from wearcast.models.evaluation.metrics import calibration_curve
from wearcast.tasks.evaluation.recomputing import recompute
from wearcast.tasks.registry import Registry
from wearcast.tasks.store.backtests import read_backtest, trained_backtest_path
from wearcast.tasks.store.lives import read_history
from wearcast.tasks.templates.creation import start_versioning


def registry_of(workspace):
    return Registry(workspace.root, workspace.settings.registry)


def loaded_by_mlflow(workspace, number):
    with registry_of(workspace).client() as client:
        return mlflow.pyfunc.load_model(client.get_model_version_download_uri("wearcast", str(number)))


@pytest.fixture(scope="module")
def with_own_law(original, tmp_path_factory):
    """Version 2 has the user's law, and was promoted as the MLflow UI does it."""
    workspace = copy_of(original, tmp_path_factory.mktemp("own") / "plant")
    write_module(workspace.root)
    workspace = changed(workspace, {"model.law": "shop_models:Growth", "backtest.methods": ["age"]})
    assert "version 2, the challenger" in run(workspace, "select", "train", "register").summary
    with registry_of(workspace).client() as client:
        client.set_registered_model_alias("wearcast", "champion", "2")
    assert set(forecast(workspace).table["method"]) == {"custom"}
    return workspace


@pytest.fixture
def own(with_own_law, tmp_path):
    return copy_of(with_own_law, tmp_path / "own")


def test_an_edited_module_makes_a_challenger_and_leaves_the_champions_forecasts(own):
    before = fleet_csv(own)
    write_module(own.root, speed=1.3)
    assert "Worse than version 2" in run(own, "train", "register").summary
    assert "code.shop_models" in registry_of(own).versions()[-1].description
    run(own, "evaluate", "report")
    assert fleet_csv(own) == before
    assert "has changed since version 2 was trained" in (own.reports / "index.html").read_text()
    assert wearcast.promote("challenger", own.root) == 3
    youngest = pd.read_csv(BytesIO(before))["rul_p50"].max()
    assert forecast(own).table["rul_p50"].max() < 0.97 * youngest
    assert recompute(own, 2).differing == []


@pytest.mark.parametrize(
    ("module", "message"),
    [
        (
            MODULE.replace("cloud[0] *=", "cloud[0] *= np.nan *"),
            r"'shop_models:Growth' gave NaN in advance\(\)",
        ),
        (
            MODULE + "\nraise SystemExit(3)",
            r"'shop_models:Growth' raised SystemExit.* line \d+ of shop_models.py",
        ),
    ],
    ids=["nan", "exit"],
)
def test_a_faulty_module_is_named_and_the_champion_stands(own, module, message):
    before = fleet_csv(own)
    (own.root / "shop_models.py").write_text(module)
    with pytest.raises(wearcast.InputError, match=message):
        run(own, "train")
    assert forecast(own).model_version == "2" and fleet_csv(own) == before


def test_a_version_runs_its_module_only_where_that_is_named(own, monkeypatch):
    expected = wearcast.status(own.root).set_index("asset").loc["C", "rul_p50"]
    with pytest.raises(wearcast.InputError, match="WEARCAST_TRUST=shop_models"):
        loaded_by_mlflow(own, 2)
    monkeypatch.chdir(own.root)
    assert loaded_by_mlflow(own, 2).predict(in_service("C"))["rul_p50"][0] == pytest.approx(expected)

    own = changed(own, {"model.law": None})
    for refused in (forecast, lambda workspace: wearcast.promote(2, workspace.root)):
        with pytest.raises(
            wearcast.InputError, match=r"version 2 cannot be .*`registry.trust: \[shop_models\]`"
        ):
            refused(own)
    assert forecast(changed(own, {"registry.trust": ["shop_models"]})).model_version == "2"


def test_dvc_has_a_baseline_by_the_printed_advice_and_sees_an_edit_to_an_imported_module(own, monkeypatch):
    from dvc.repo import Repo

    start_versioning(own.root)
    for words in map(shlex.split, RECORD_BASELINE.split("&&")):
        call(own.root, SCRIPTS / "dvc" if words[0] == "dvc" else words[0], *words[1:])
    write_module(own.root, speed=1.3)
    assert dvc(own.root, "repro", "ingest") == ["ingest"]
    monkeypatch.chdir(own.root)
    with Repo(str(own.root)) as repository:
        baseline = repository.experiments.show()[1].data.metrics["reports/metrics.json"]["data"]
        assert "store/own_code.json" in str(repository.status()["train"])
    assert baseline == json.loads((own.reports / "metrics.json").read_text())


def test_a_foreign_model_is_not_promoted(plant, tmp_path):
    (tmp_path / "foreign").mkdir()
    flavors = {
        "python_function": {"loader_module": "mlflow.sklearn"},
        "sklearn": {"pickled_model": "model.pkl"},
    }
    mlflow.models.Model(flavors=flavors).save(tmp_path / "foreign" / "MLmodel")
    with registry_of(plant).client() as client:
        client.create_model_version("wearcast", (tmp_path / "foreign").as_uri())
    with pytest.raises(
        wearcast.InputError, match=r"version 2 .* flavor sklearn, which wearcast did not train"
    ):
        wearcast.promote(2, plant.root)
    assert forecast(plant).model_version == "1"


def test_a_run_holds_its_data_and_curves_and_its_model_a_signature_and_example(original):
    with registry_of(original).client() as client:
        run_id = client.get_model_version("wearcast", "1").run_id
        (used,) = client.get_run(run_id).inputs.dataset_inputs
        calibration, error = (
            {point.step: point.value for point in client.get_metric_history(run_id, f"curve/{name}")}
            for name in ("calibration", "error_over_life")
        )
    history = read_history(original)
    assert used.dataset.digest == history.fingerprint
    assert json.loads(used.dataset.profile)["num_rows"] == sum(map(len, history.lives))
    stated, observed = calibration_curve(read_backtest(trained_backtest_path(original))["pf"])
    assert list(calibration) == list(range(5, 100, 5))
    assert list(calibration.values()) == pytest.approx(
        100 * np.interp(list(calibration), 100 * stated, observed)
    )
    assert len(error) > 4 and error[max(error)] < error[min(error)]

    model = loaded_by_mlflow(original, 1)
    assert model.metadata.signature.inputs.input_names() == ["asset", "time", "wear"]
    answer = model.predict(model.input_example)
    assert list(answer.columns) == model.metadata.signature.outputs.input_names() and answer["rul_p50"][0] > 0
    assert len(model.predict(in_service("C").assign(asset=7).astype({"time": int}))) == 1
