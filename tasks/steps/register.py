"""Give the trained model a version in MLflow, unless it has one already."""

import shutil
from contextlib import suppress

from wearcast.models.core.errors import InputError
from wearcast.tasks import registry as registries
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.core.files import replacing
from wearcast.tasks.registry.model_files import digest_of
from wearcast.tasks.steps import Done
from wearcast.tasks.store.backtests import read_backtest, registered_backtest_path, trained_backtest_path
from wearcast.tasks.store.lives import History, read_history
from wearcast.tasks.store.workspace import STORE_FORMAT, Workspace, check_format, read_json, write_json


def register(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Done:
    with workspace.lock():
        record = _training_record(workspace)
        candidate = registries.Candidate(
            model=workspace.trained / "prognoser",
            fingerprint=record["data_fingerprint"],
            metrics=_flat(record["metrics"]),
            plots=sorted((workspace.reports / "plots").glob("*.png")),
            history=lambda: _history_trained_on(workspace, record).lives,
            held_out=lambda: read_backtest(trained_backtest_path(workspace)).get(record["method"]),
            folds=workspace.settings.backtest.folds,
            simulated=record["simulated"],
        )
        with replacing(registered_backtest_path(workspace, record["model"])) as copy:
            shutil.copyfile(trained_backtest_path(workspace), copy)
        progress("Registering", 0, 1)
        registry = registries.Registry(workspace.root, workspace.settings.registry)
        registration = registries.register(registry, candidate, mapper)
        note_champion(workspace)
        progress("Registering", 1, 1)
    return Done(registration.message)


def note_champion(workspace: Workspace) -> None:
    """The file that DVC's `evaluate` stage depends on. Forecasts ask the registry itself."""
    note: dict[str, object] = {}
    with suppress(InputError):  # evaluation explains a missing champion
        champion = registries.Registry(workspace.root, workspace.settings.registry).champion()
        note = {"version": champion.number, "model": champion.digest}
    write_json(workspace.registry / "champion.json", note)


def _training_record(workspace: Workspace) -> dict:
    path = workspace.trained / "training.json"
    if not path.exists():
        raise InputError("No model has been trained yet. Run `wearcast train`, or `wearcast run`.")
    record = read_json(path)
    check_format(path, record, STORE_FORMAT)
    if record["model"] != digest_of(workspace.trained / "prognoser"):
        raise InputError("The last training did not finish. Run `wearcast train` again.")
    return record


def _history_trained_on(workspace: Workspace, record: dict) -> History:
    history = read_history(workspace)
    if history.fingerprint != record["data_fingerprint"]:
        raise InputError("History has changed since the model was trained. Run `wearcast train` again.")
    return history


def _flat(metrics: dict) -> dict[str, float]:
    """The model's own scores under their plain names, and the others' with a prefix."""
    return {
        name if group == "model" else f"{group}_{name}": value
        for group, scores in metrics.items()
        if isinstance(scores, dict)
        for name, value in scores.items()
    }
