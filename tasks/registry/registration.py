"""Turn a trained prognoser into a version. A rerun after a crash finishes the job and adds nothing."""

from __future__ import annotations

import dataclasses
import json
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearcast.tasks.registry import model_files, versions
from wearcast.tasks.registry.catalogue import Registry
from wearcast.tasks.registry.run_log import log_history, log_values
from wearcast.tasks.registry.versions import (
    CHALLENGER,
    CHAMPION,
    Candidate,
    Version,
    champion_among,
    flattened,
)

if TYPE_CHECKING:
    from mlflow import MlflowClient

    from wearcast.models.core.lives import Life
    from wearcast.models.prognosis.prognoser import Prognoser


@dataclasses.dataclass(frozen=True)
class Registration:
    version: Version
    is_new: bool
    message: str


def register(
    registry: Registry, candidate: Candidate, mapper: Callable[..., Any] = map, *, may_lead: bool = True
) -> Registration:
    """A version becomes challenger, unless it is promoted automatically, or is the first and `may_lead`."""
    digest = model_files.digest_of(candidate.model)
    known = _settled_versions(registry)
    is_new = all(version.digest != digest for version in known)
    finding = ""
    if is_new:
        finding = _add_version(registry, candidate, champion_among(known), may_lead and not known, mapper)
        known = _settled_versions(registry)
    alike = [version for version in known if version.digest == digest]
    version = champion_among(alike) or alike[-1]
    return Registration(version, is_new, _message(version, finding, champion_among(known)))


def restore(registry: Registry, version: Version, model: Path, lives: Sequence[str]) -> None:
    """Make the champion of a registry that is gone the first version of an empty one."""
    candidate = Candidate(model, version.fingerprint, version.metrics, [], list, lambda: None)
    description = f"Restored from the workspace's copy of its champion, which was version {version.number}."
    _create_version(registry, candidate, model_files.load_prognoser(model), lives, description, CHAMPION)
    _settled_versions(registry)


def _settled_versions(registry: Registry) -> list[Version]:
    """MLflow cannot make a version and its alias in one step, so each carries the alias it is owed."""
    known = registry.versions()
    owed = [version for version in known if version.pending_alias]
    if not owed:
        return known
    name = registry.options.name
    with registry.client() as client:
        for version in owed:
            client.set_registered_model_alias(name, version.pending_alias, str(version.number))
            client.delete_model_version_tag(name, str(version.number), versions.PENDING_TAG)
    return registry.versions()


def _add_version(
    registry: Registry,
    candidate: Candidate,
    champion: Version | None,
    leads: bool,
    mapper: Callable[..., Any],
) -> str:
    """Returns how it compares with the champion."""
    from wearcast.tasks.registry.comparison import compare
    from wearcast.tasks.registry.description import describe, verdict

    prognoser = model_files.load_prognoser(candidate.model)
    history = candidate.history()
    comparison = compare(registry, champion, candidate, prognoser, history, mapper) if champion else None
    wins = comparison is not None and comparison.favours_challenger and registry.options.auto_promote
    description = describe(candidate, prognoser.options, len(history), comparison)
    lives = [life.name for life in history]
    alias = CHAMPION if wins or leads else CHALLENGER
    _create_version(registry, candidate, prognoser, lives, description, alias, history)
    return verdict(comparison)


def _create_version(
    registry: Registry,
    candidate: Candidate,
    prognoser: Prognoser,
    lives: Sequence[str],
    description: str,
    alias: str,
    history: Sequence[Life] = (),
) -> None:
    tags = {
        versions.DIGEST_TAG: model_files.digest_of(candidate.model),
        versions.METHOD_TAG: prognoser.options.method,
        versions.DATA_TAG: candidate.fingerprint,
    }
    params = flattened(dataclasses.asdict(prognoser.options)) | {"history_lives": len(lives)}
    name = registry.options.name
    with registry.client() as client, tempfile.TemporaryDirectory() as scratch:
        run = client.create_run(
            _experiment(registry, client),
            tags={**tags, "mlflow.note.content": description},
            run_name=f"{prognoser.options.method}-{tags[versions.DIGEST_TAG][:8]}",
        ).info
        log_values(client, run.run_id, params, candidate)
        log_history(client, run.run_id, history, candidate)
        for plot in candidate.plots:
            client.log_artifact(run.run_id, str(plot), "plots")
        model = _as_mlflow_model(candidate, lives, history, Path(scratch))
        client.log_artifacts(run.run_id, str(model), "model")
        client.set_terminated(run.run_id)
        if not client.search_registered_models(f"name = '{name}'"):
            about = f"The model of the kind **{candidate.kind}**. " if candidate.kind else ""
            kind = {versions.KIND_TAG: candidate.kind} if candidate.kind else None
            client.create_registered_model(name, tags=kind, description=about + _HOW_TO_PROMOTE)
        client.create_model_version(
            name,
            f"{run.artifact_uri}/model",
            run.run_id,
            tags={**tags, versions.PENDING_TAG: alias},
            description=description,
        )


_HOW_TO_PROMOTE = (
    "Forecasts come from the version with the alias `champion`. Give that alias to another version to "
    "promote it or to roll back: the next evaluation uses it."
)


def _experiment(registry: Registry, client: MlflowClient) -> str:
    name = registry.options.name
    if experiment := client.get_experiment_by_name(name):
        if experiment.lifecycle_stage == "deleted":
            client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id
    location = None if registry.server else f"{registry.local.artifact_root}/{name}"
    # The tag makes the UI open it as a training experiment.
    return client.create_experiment(name, location, {"mlflow.experimentKind": "custom_model_development"})


def _as_mlflow_model(
    candidate: Candidate, lives: Sequence[str], history: Sequence[Life], scratch: Path
) -> Path:
    from wearcast.tasks.registry.pyfunc import save_model

    data = scratch / Path(versions.MODEL_FOLDER).name
    model = scratch / "model"
    model_files.copy_model(candidate.model, data)
    save_model(data, model, history)
    (model / versions.LIVES_FILE).write_text(json.dumps(sorted(lives)))
    (model / versions.SETTINGS_FILE).write_text(json.dumps(flattened(candidate.settings)))
    return model


def _message(version: Version, finding: str, champion: Version | None) -> str:
    news = "Registered version {}" if finding else "This model is already registered as version {}"
    news = news.format(version.number)
    if version == champion:
        return f"{news}, the champion."
    serving = (
        f"Forecasts still come from version {champion.number}" if champion else "It does not forecast yet"
    )
    role = ", the challenger" if CHALLENGER in version.aliases else ""
    switch = f"{serving}; to switch, run `wearcast promote {version.number}`."
    return " ".join(filter(None, [f"{news}{role}.", finding, switch]))
