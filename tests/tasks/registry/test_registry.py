import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import httpx
import mlflow
import numpy as np
import pandas as pd
import pytest

from support import fleets
from support.loopback import background, dead_port, eventually, free_port
from support.plant import THRESHOLD, fleet_table, history_table
from wearcast import InputError
from wearcast.flows.serving.children import answers
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import FilterOptions, Planning
from wearcast.models.evaluation.backtest import backtest
from wearcast.models.evaluation.metrics import summarise
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.tasks.dataset.lives import lives_of
from wearcast.tasks.output.forecast_table import forecast_table
from wearcast.tasks.registry import Candidate, Registry, register
from wearcast.tasks.registry.comparison import compare
from wearcast.tasks.registry.model_files import digest_of, load_prognoser, save_prognoser
from wearcast.tasks.registry.pyfunc import ServedPrognoser
from wearcast.tasks.settings.operations import RegistryOptions

PF = Options(method="pf", threshold=THRESHOLD, filter=FilterOptions(particles=200))
AGE = replace(PF, method="age")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def roles(registry):
    return {version.number: version.aliases for version in registry.versions()}


def forecasts(prognoser, planning=None):
    return forecast_table(prognoser.forecast_fleet(lives_of(fleet_table())), planning or Planning(), "")


@pytest.fixture(scope="module")
def candidate(tmp_path_factory):
    def train(options, lives=8):
        folder = tmp_path_factory.mktemp("model")
        history = lives_of(history_table(lives))
        save_prognoser(fit_prognoser(history, options), folder)
        held_out = backtest(history, options, folds=2)[options.method]
        (plot := folder / "calibration.csv").write_text("nominal,observed\n")
        metrics = {**summarise(held_out), "unbounded": np.inf}
        return Candidate(folder, f"data-{lives}", metrics, [plot], lambda: history, lambda: held_out, folds=2)

    return train


@pytest.fixture(scope="module")
def original(tmp_path_factory, candidate):
    """A workspace whose champion is `age`. Tests work on copies."""
    root = tmp_path_factory.mktemp("registry") / "plant é 100%"
    register(Registry(root, RegistryOptions()), candidate(AGE))
    return root


@pytest.fixture
def root(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


@pytest.fixture
def registry(root):
    return Registry(root, RegistryOptions())


def test_saved_files_are_reproducible_and_forecast_the_same(candidate):
    first = candidate(PF).model
    second = candidate(PF).model
    assert contents(first) == contents(second)
    assert digest_of(first) != digest_of(candidate(PF, lives=7).model)
    fitted = fit_prognoser(lives_of(history_table()), PF)
    pd.testing.assert_frame_equal(forecasts(load_prognoser(first)), forecasts(fitted), check_exact=True)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("prognoser.json", lambda b: b.replace(b'version": 2', b'version": 7', 1), "format version 7"),
        ("prognoser.json", lambda b: b[:200], "damaged"),
        ("arrays.safetensors", lambda b: b[:-1] + bytes([b[-1] ^ 1]), "checksum"),
    ],
)
def test_damaged_or_newer_files_are_refused(candidate, name, change, message):
    path = candidate(AGE).model / name
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        load_prognoser(path.parent)


def test_a_fresh_clone_has_no_versions_and_says_what_to_run(tmp_path):
    registry = Registry(tmp_path, RegistryOptions())
    assert registry.versions() == []
    with pytest.raises(InputError, match="wearcast run"):
        registry.champion()
    assert not list(tmp_path.iterdir())


def test_a_version_carries_its_evidence(registry, candidate):
    champion = registry.champion()
    trained = candidate(AGE)
    assert (champion.number, champion.method, champion.fingerprint) == (1, "age", "data-8")
    assert champion.metrics["crps"] == trained.metrics["crps"]
    with registry.client() as client:
        run = client.get_run(client.get_model_version_by_alias("wearcast", "champion").run_id)
        assert [plot.path for plot in client.list_artifacts(run.info.run_id, "plots")] == [
            "plots/calibration.csv"
        ]
    assert run.data.params["filter.particles"] == "200" and run.info.status == "FINISHED"
    assert not [path for path in contents(registry.local.folder) if path.suffix in (".pkl", ".pickle")]


def test_identical_content_and_reading_change_no_byte(original, candidate):
    registry = Registry(original, RegistryOptions())
    before = contents(original / "mlflow")
    again = register(registry, candidate(AGE))
    registry.load(registry.champion())
    assert (again.is_new, again.version.number) == (False, 1)
    assert contents(original / "mlflow") == before


def test_reading_the_champion_does_not_import_mlflow(original):
    script = (
        "import pathlib, sys; from wearcast.tasks.registry.catalogue import *\n"
        "registry = Registry(pathlib.Path(sys.argv[1]), RegistryOptions())\n"
        "registry.load(registry.champion()); print('mlflow' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, original], text=True) == "False\n"


def test_a_challenger_waits_for_promotion_and_can_be_rolled_back(registry, candidate):
    second = register(registry, candidate(PF))
    assert roles(registry) == {1: ("champion",), 2: ("challenger",)}
    assert "Better than version 1 on 8 held-out lives" in second.message
    assert "wearcast promote 2" in second.message
    registry.promote("challenger")
    assert roles(registry) == {1: (), 2: ("champion",)}
    assert registry.load(registry.champion()).options == PF
    assert registry.promote(1).number == 1
    with pytest.raises(InputError, match="Registered versions: 1, 2"):
        registry.promote(9)


def test_mlflows_answer_is_remembered_until_the_store_changes(registry, root, candidate, monkeypatch):
    for lives in (6, 7):
        register(registry, candidate(AGE, lives))
    with registry.client() as client:
        client.delete_model_version("wearcast", "2")
    asked = registry.versions()
    monkeypatch.delattr(Registry, "client")
    assert Registry(root, RegistryOptions()).versions() == asked
    assert roles(registry) == {1: ("champion",), 3: ("challenger",)}


def test_the_champion_is_never_scored_on_lives_it_was_trained_on(registry, candidate):
    rival = candidate(PF, lives=11)
    comparison = compare(
        registry, registry.champion(), rival, load_prognoser(rival.model), rival.history(), map
    )
    refitted, itself = comparison.contests
    assert refitted.champion == summarise(backtest(rival.history(), AGE, folds=2)["age"])
    assert refitted.challenger == summarise(rival.held_out())
    new = np.isin(rival.held_out().asset, ["old-08", "old-09", "old-10"])
    assert itself.challenger == summarise(rival.held_out().rows(new))
    assert (itself.champion["lives"], itself.champion["forecasts"]) == (3, new.sum())


def test_automatic_promotion_takes_only_a_better_challenger(root, candidate):
    registry = Registry(root, RegistryOptions(auto_promote=True))
    assert register(registry, candidate(PF)).version.aliases == ("champion",)
    worse = register(registry, candidate(AGE, lives=9)).version
    assert worse.aliases == ("challenger",) and "\nWorse than version 2" in worse.description
    unlike = register(registry, candidate(replace(PF, threshold=8.0))).version
    assert unlike.aliases == ("challenger",) and "thresholds differ" in unlike.description
    registry.promote(1)
    register(registry, candidate(PF))
    assert registry.champion().number == 1, "registering the same model again must not undo a rollback"


@pytest.mark.parametrize("call", ["log_artifacts", "create_model_version", "set_registered_model_alias"])
def test_a_rerun_finishes_an_interrupted_registration(registry, candidate, monkeypatch, call):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(mlflow.MlflowClient, call, interrupted)
        register(registry, candidate(AGE, lives=7))
    register(registry, candidate(AGE, lives=7))
    assert roles(registry) == {1: ("champion",), 2: ("challenger",)}


def test_a_copy_never_touches_its_original_and_can_be_moved(original, root, registry, candidate):
    before = contents(original)
    register(registry, candidate(PF))
    registry.promote(2)
    assert contents(original) == before
    moved = Registry(root.rename(root.with_name("moved")), RegistryOptions())
    assert [moved.load(version).options.method for version in moved.versions()] == ["age", "pf"]
    assert not root.exists()


def test_a_version_that_cannot_load_is_named_and_not_promoted(registry, root, candidate):
    before = set(root.rglob("arrays.safetensors"))
    second = register(registry, candidate(PF)).version
    (arrays,) = set(root.rglob("arrays.safetensors")) - before
    arrays.write_bytes(b"")
    with pytest.raises(InputError, match=r"version 2 cannot be loaded.*wearcast promote"):
        registry.promote(second.number)
    assert registry.champion().number == 1


def test_a_damaged_store_and_a_dead_server_are_explained(registry, root, monkeypatch):
    registry.local.database.write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match="wearcast register"):
        registry.champion()
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with dead_port() as port, pytest.raises(ConnectionError, match="Check MLFLOW_TRACKING_URI"):
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
        Registry(root, RegistryOptions()).champion()


def test_mlflow_models_serve_answers_with_forecasts(registry, root, candidate, monkeypatch):
    register(registry, candidate(PF))
    expected = forecasts(registry.load(registry.promote(2)), Planning(horizon=30.0))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///mlflow/mlflow.db")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    command = f"mlflow models serve -m models:/wearcast@champion --env-manager local --port {port}"
    with background(command.split(), root / "log", cwd=root) as server:
        eventually(lambda: server.poll() is not None or answers(f"{url}/ping"), "the model server")
        assert server.poll() is None, (root / "log").read_text()

        def post(table):
            records = json.loads(table.to_json(orient="records"))
            body = {"dataframe_records": records, "params": {"horizon": 30.0}}
            return httpx.post(f"{url}/invocations", json=body, timeout=300)

        answer = pd.DataFrame(post(fleet_table()[::-1]).json()["predictions"])
        refusal = post(fleet_table().drop(columns="wear"))
    columns = ["asset", "rul_p05", "rul_p50", "rul_p95", "p_fail", "status"]
    pd.testing.assert_frame_equal(answer[columns], expected[columns])
    assert refusal.status_code == 400 and "wear" in refusal.text


def test_a_life_renamed_by_its_replacement_still_counts_as_seen(registry, candidate):
    entry = candidate(PF)
    history = [replace(life, name=f"{life.name} (life 1)") for life in entry.history()]
    renamed = replace(entry, history=lambda: history, held_out=lambda: backtest(history, PF, folds=2)["pf"])
    comparison = compare(registry, registry.champion(), renamed, load_prognoser(entry.model), history, map)
    titles = [contest.title for contest in comparison.contests]
    assert titles == ["The champion's settings, refitted on the same folds"]


def test_a_served_model_of_sensors_still_uses_an_inspection():
    history = fleets.history(4)
    prognoser = fit_prognoser(history, replace(PF, threshold=fleets.THRESHOLD), wear_is_offline=True)
    served = ServedPrognoser(prognoser, "content").predict(fleets.table(history[:1]))
    assert served["note"][0] == "the measured wear is past the threshold"
