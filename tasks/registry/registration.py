"""Turn a trained prognoser into a version. A rerun after a crash finishes the job and adds nothing."""

from __future__ import annotations

import dataclasses
import json
import math
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearcast.tasks.registry import model_files, versions
from wearcast.tasks.registry.catalogue import Registry
from wearcast.tasks.registry.versions import CHALLENGER, CHAMPION, Candidate, Version

if TYPE_CHECKING:
    from mlflow import MlflowClient


@dataclasses.dataclass(frozen=True)
class Registration:
    version: Version
    is_new: bool
    message: str


def register(registry: Registry, candidate: Candidate, mapper: Callable[..., Any] = map) -> Registration:
    """The first version becomes champion; later ones become challenger, unless promoted automatically."""
    digest = model_files.digest_of(candidate.model)
    known = _settled_versions(registry)
    is_new = all(version.digest != digest for version in known)
    if is_new:
        _add_version(registry, candidate, known, mapper)
        known = _settled_versions(registry)
    version = [version for version in known if version.digest == digest][-1]
    return Registration(version, is_new, _message(version, is_new, _champion_among(known)))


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


def _champion_among(known: Sequence[Version]) -> Version | None:
    return next((version for version in known if CHAMPION in version.aliases), None)


def _add_version(
    registry: Registry, candidate: Candidate, known: Sequence[Version], mapper: Callable[..., Any]
) -> None:
    from wearcast.tasks.registry.comparison import compare
    from wearcast.tasks.registry.description import describe

    prognoser = model_files.load_prognoser(candidate.model)
    history = candidate.history()
    champion = _champion_among(known)
    comparison = compare(registry, champion, candidate, prognoser, history, mapper) if champion else None
    wins = comparison is not None and comparison.favours_challenger and registry.options.auto_promote
    tags = {
        versions.DIGEST_TAG: model_files.digest_of(candidate.model),
        versions.METHOD_TAG: prognoser.options.method,
        versions.DATA_TAG: candidate.fingerprint,
    }
    description = describe(candidate, prognoser.options.method, len(history), comparison)
    params = {**dict(_flattened(dataclasses.asdict(prognoser.options))), "history_lives": len(history)}
    name = registry.options.name
    with registry.client() as client, tempfile.TemporaryDirectory() as scratch:
        run = client.create_run(
            _experiment(registry, client),
            tags={**tags, "mlflow.note.content": description},
            run_name=f"{prognoser.options.method}-{tags[versions.DIGEST_TAG][:8]}",
        ).info
        _log_values(client, run.run_id, params, candidate.metrics)
        for plot in candidate.plots:
            client.log_artifact(run.run_id, str(plot), "plots")
        model = _as_mlflow_model(candidate.model, [life.name for life in history], Path(scratch))
        client.log_artifacts(run.run_id, str(model), "model")
        client.set_terminated(run.run_id)
        if not client.search_registered_models(f"name = '{name}'"):
            client.create_registered_model(name, description=_HOW_TO_PROMOTE)
        client.create_model_version(
            name,
            f"{run.artifact_uri}/model",
            run.run_id,
            tags={**tags, versions.PENDING_TAG: CHAMPION if wins or not known else CHALLENGER},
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


def _log_values(
    client: MlflowClient, run_id: str, params: Mapping[str, Any], metrics: Mapping[str, float]
) -> None:
    from mlflow.entities import Metric, Param

    now = int(time.time() * 1000)
    client.log_batch(
        run_id,
        # MLflow would store an infinite value as the largest finite one.
        metrics=[Metric(key, value, now, 0) for key, value in metrics.items() if math.isfinite(value)],
        params=[Param(key, str(value)) for key, value in params.items()],
    )


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _as_mlflow_model(prognoser: Path, lives: Sequence[str], scratch: Path) -> Path:
    from wearcast.tasks.registry.pyfunc import save_model

    data, model = scratch / Path(versions.MODEL_FOLDER).name, scratch / "model"
    data.mkdir()
    for name in (model_files.DESCRIPTION, model_files.ARRAYS):
        shutil.copyfile(prognoser / name, data / name)
    save_model(data, model)
    (model / versions.LIVES_FILE).write_text(json.dumps(sorted(lives)))
    return model


def _message(version: Version, is_new: bool, champion: Version | None) -> str:
    news = "Registered version {}" if is_new else "This model is already registered as version {}"
    news = news.format(version.number)
    if version == champion:
        return f"{news}, the champion."
    verdict = version.description.partition("\n")[0] + " " if is_new else ""
    serving = f"Forecasts still come from version {champion.number}" if champion else "There is no champion"
    role = ", the challenger" if CHALLENGER in version.aliases else ""
    return f"{news}{role}. {verdict}{serving}; to switch, run `wearcast promote {version.number}`."
