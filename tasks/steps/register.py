"""Give the trained model a version in MLflow, unless it has one already, and keep a copy of the champion."""

from collections.abc import Mapping
from shlex import quote

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import P05
from wearcast.models.core.options import Options, references_in
from wearcast.models.evaluation.backtest import Replay
from wearcast.models.evaluation.metrics import calibration_curve
from wearcast.models.own.options import with_parts
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks import registry as registries
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.core.files import copy_file, write_text
from wearcast.tasks.core.stages import dvc_stage, in_experiment
from wearcast.tasks.own_code.trust import OwnCode, named_objects
from wearcast.tasks.registry import champion as champions
from wearcast.tasks.registry.ages import ages_of, changed_units
from wearcast.tasks.registry.model_files import digest_of
from wearcast.tasks.registry.registration import restore
from wearcast.tasks.registry.versions import CURVE_PREFIX
from wearcast.tasks.steps import Done, warn_of
from wearcast.tasks.store.backtests import read_backtest, registered_backtest_path, trained_backtest_path
from wearcast.tasks.store.kinds import for_each_kind, said_of
from wearcast.tasks.store.lives import History, read_history
from wearcast.tasks.store.units import units_of
from wearcast.tasks.store.untrained import untrained_on
from wearcast.tasks.store.workspace import STORE_FORMAT, Workspace, check_format, read_json

# Those that change what a model learns from. Paths and queries stay out of MLflow.
DATA_SETTINGS = (
    "wear",
    "wear_combine",
    "wear_is_offline",
    "ignore",
    "time_unit",
    "running",
    "age",
    "counter",
    "period",
)


def register(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Done:
    with workspace.lock():
        progress("Registering", 0, 1)
        kinds = [workspace.kind] if workspace.kind else None  # `evaluate` may ask for one kind
        results, _ = for_each_kind(workspace, lambda own: _register(own, mapper), kinds)
        progress("Registering", 1, 1)
    return Done(said_of({kind: result.summary for kind, result in results.items()}))


def _register(workspace: Workspace, mapper: Mapper) -> Done:
    if untrained_on(workspace) is not None:
        if not champions.copied_model(workspace):  # DVC needs something to version
            write_text(workspace.champion / "none" / "reason.txt", "No model has been trained yet.\n")
        return Done("There is no model to register yet.")
    record = _training_record(workspace)
    if in_experiment() or workspace.is_replay:
        return _leave_unregistered(workspace, record)
    registry = registries.Registry(workspace.root, workspace.settings.registry)
    known = champions.known_champion(workspace)
    if known and known.is_from(registry) and not registry.versions():
        _restore(workspace, registry, known)
    copy_file(trained_backtest_path(workspace), registered_backtest_path(workspace, record["model"]))
    may_lead = champions.known_digest(workspace) in (None, record["model"])
    candidate = _candidate(workspace, registry, record)
    registration = registries.register(registry, candidate, mapper, may_lead=may_lead)
    _follow_champion(workspace)
    flag = f" --kind {quote(workspace.kind)}" if workspace.kind else ""
    return Done(registration.message.replace("`wearcast promote", f"`wearcast promote{flag}"))


def _candidate(workspace: Workspace, registry: registries.Registry, record: dict) -> registries.Candidate:
    code = OwnCode.of(workspace)

    def held_out() -> Replay | None:
        return read_backtest(trained_backtest_path(workspace)).get(record["method"])

    def with_own_parts(options: Options, digests: Mapping[str, str]) -> Options:
        references = references_in(options)
        return with_parts(options, named_objects(references, code.sources(references, digests)))

    def load_rival(version: registries.Version) -> Prognoser:
        prognoser = registry.load(version, code)
        theirs = champions.ages_of_version(workspace, version)
        ours = ages_of(workspace)
        if (factor := theirs.factor_to(ours)) is None:
            raise InputError(f"It counts age in {theirs}, and this version in {ours}.")
        for name, (now, then) in changed_units(prognoser, theirs, ours).items():
            raise InputError(f"It knows {name!r} in {then}, and this version in {now}.")
        return prognoser.rescaled(factor)

    settings = workspace.settings
    return registries.Candidate(
        model=workspace.trained / "prognoser",
        fingerprint=record["data_fingerprint"],
        metrics=_flat(record["metrics"]),
        plots=sorted(workspace.plots.glob("*.png")),
        history=lambda: _history_trained_on(workspace, record).lives,
        held_out=held_out,
        folds=settings.backtest.folds,
        simulated=record["simulated"],
        time_unit=units_of(workspace).time or "time units",
        settings={
            "features": settings.features,
            "data": {name: getattr(settings.data, name) for name in DATA_SETTINGS},
            "code": record.get("code", {}),
        },
        curves=lambda: _curves(held_out()),
        kind=workspace.kind,
        load_rival=load_rival,
        with_own_parts=with_own_parts,
    )


def _leave_unregistered(workspace: Workspace, record: dict) -> Done:
    champions.inherit_champion(workspace)
    if not champions.has_champion(workspace):
        champions.adopt_trained(workspace, record["method"], record["data_fingerprint"])
        return Done("An experiment registers nothing. With no champion yet, its own model forecasts.")
    number = champions.current_champion(workspace).version.number
    what = "An experiment" if in_experiment() else "In a clone, `dvc repro`"
    return Done(f"{what} registers nothing. Forecasts come from version {number}.")


def _restore(workspace: Workspace, registry: registries.Registry, known: champions.Champion) -> None:
    """A clone, or a workspace that lost mlflow/, starts its registry with the champion that it has."""
    if known.backtest.exists():
        copy_file(known.backtest, registered_backtest_path(workspace, known.version.digest))
    restore(registry, known.version, known.folder, known.lives_seen())
    warn_of(
        [f"The registry was empty. Its version 1 is the champion so far, version {known.version.number}."]
    )


def _follow_champion(workspace: Workspace) -> None:
    try:
        warn_of(filter(None, [champions.current_champion(workspace).warning]))
    except InputError:
        # Evaluation explains a champion that is missing or cannot load. But under DVC it takes the copy.
        if dvc_stage(workspace.root):
            raise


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


def _curves(held_out: Replay | None) -> dict[str, dict[int, float]]:
    """Steps are percentages: of the life that was used, and of the chance of failure that was stated."""
    from wearcast.tasks.report.held_out import error_over_life

    if held_out is None or not held_out.failed.any():
        return {}
    curves = {
        "error_over_life": error_over_life(held_out),
        "calibration": tuple(100 * shares[P05 :: P05 + 1] for shares in calibration_curve(held_out)),
    }
    return {
        CURVE_PREFIX + name: dict(zip(map(round, steps.tolist()), values.tolist(), strict=True))
        for name, (steps, values) in curves.items()
    }


def _flat(metrics: dict) -> dict[str, float]:
    """The model's own scores under their plain names, and the others' with a prefix."""
    return {
        name if group == "model" else f"{group}_{name}": value
        for group, scores in metrics.items()
        if isinstance(scores, dict)
        for name, value in scores.items()
    }
