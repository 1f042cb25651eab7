"""The versions of one model, in the workspace's store or on the server of MLFLOW_TRACKING_URI."""

from __future__ import annotations

import json
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.unreachable import UnreachableError
from wearcast.tasks.registry.local_store import LocalStore
from wearcast.tasks.registry.model_files import digest_of, load_prognoser
from wearcast.tasks.registry.versions import CHALLENGER, CHAMPION, LIVES_FILE, MODEL_FOLDER, Version
from wearcast.tasks.settings.operations import RegistryOptions

if TYPE_CHECKING:
    from mlflow import MlflowClient

    from wearcast.models.prognosis.prognoser import Prognoser


class Registry:
    """Nothing is cached: a person may move an alias in the MLflow UI at any time."""

    def __init__(self, workspace: Path, options: RegistryOptions) -> None:
        self.options = options
        self.server = os.environ.get("MLFLOW_TRACKING_URI") or None
        self.local = LocalStore(workspace.resolve() / "mlflow")

    def versions(self) -> list[Version]:
        """Oldest first."""
        if not self.server:
            return self.local.versions(self.options.name)
        with self.client() as client:
            return _versions_through(client, self.options.name)

    def champion(self) -> Version:
        versions = self.versions()
        if not versions:
            raise InputError("No model is registered yet. Run `wearcast run`, or `wearcast register`.")
        for version in versions:
            if CHAMPION in version.aliases:
                return version
        raise InputError("No version has the alias `champion`. Choose one: `wearcast promote VERSION`.")

    def load(self, version: Version) -> Prognoser:
        with self._artifacts(version) as folder:
            prognoser = load_prognoser(folder / MODEL_FOLDER)
            if digest_of(folder / MODEL_FOLDER) != version.digest:
                raise InputError("Its files are not the ones that were registered.")
            return prognoser

    def lives_seen(self, version: Version) -> set[str]:
        """The names of the lives that a version was trained on."""
        with self._artifacts(version) as folder:
            return set(json.loads((folder / LIVES_FILE).read_bytes()))

    def promote(self, which: int | str) -> Version:
        """Make a version the champion, by its number or alias, if it loads."""
        versions = self.versions()
        chosen = next((v for v in versions if str(which) in (str(v.number), *v.aliases)), None)
        if chosen is None:
            known = ", ".join(str(v.number) for v in versions) or "none yet; run `wearcast run`"
            raise InputError(f"There is no version {which!r}. Registered versions: {known}.")
        self.load(chosen)
        with self.client() as client:
            client.set_registered_model_alias(self.options.name, CHAMPION, str(chosen.number))
            if CHALLENGER in chosen.aliases:
                client.delete_registered_model_alias(self.options.name, CHALLENGER)
        return self.champion()

    @contextmanager
    def client(self) -> Iterator[MlflowClient]:
        # By default MLflow retries for minutes in silence, and narrates on both output streams.
        os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
        os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
        os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
        os.environ.setdefault("MLFLOW_DISABLE_AGENT_HINT", "true")
        from mlflow import MlflowClient
        from mlflow.exceptions import MlflowException

        logging.getLogger("mlflow").setLevel(os.environ.get("MLFLOW_LOGGING_LEVEL", "ERROR").upper())
        if not self.server:
            self.local.prepare()
        uri = self.server or self.local.uri
        try:
            yield MlflowClient(uri, uri)
        except MlflowException as cause:
            remedy = (
                "Check MLFLOW_TRACKING_URI, MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD."
                if self.server
                else f"Its store is {self.local.folder}."
            )
            raise UnreachableError(f"MLflow failed: {cause.message[:400]}\n{remedy}") from cause

    @contextmanager
    def _artifacts(self, version: Version) -> Iterator[Path]:
        try:
            if self.server:
                with self.client() as client, tempfile.TemporaryDirectory() as copy:
                    from mlflow.artifacts import download_artifacts

                    uri = client.tracking_uri
                    yield Path(download_artifacts(version.location, dst_path=copy, tracking_uri=uri))
            else:
                within = version.location.removeprefix(f"{self.local.artifact_root}/")
                yield self.local.folder / "artifacts" / within
        except UnreachableError:
            raise
        except (ValueError, FileNotFoundError) as cause:
            raise InputError(
                f"Model version {version.number} cannot be loaded. {cause} "
                "To forecast with another version, run `wearcast promote VERSION`."
            ) from cause


def _versions_through(client: MlflowClient, name: str) -> list[Version]:
    models = client.search_registered_models(f"name = '{name}'")
    if not models:
        return []
    aliases = client.get_registered_model(name).aliases
    experiment = client.get_experiment_by_name(name)
    runs = client.search_runs([experiment.experiment_id]) if experiment else []
    metrics = {run.info.run_id: run.data.metrics for run in runs}

    def read(found: Any) -> Version:
        return Version.from_record(
            found.version,
            found.creation_timestamp,
            found.description,
            found.source,
            [alias for alias, number in aliases.items() if int(number) == int(found.version)],
            found.tags,
            metrics.get(found.run_id, {}),
        )

    return sorted(map(read, client.search_model_versions(f"name = '{name}'")), key=lambda v: v.number)
