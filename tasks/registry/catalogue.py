"""The versions of one model, in the workspace's store or on the server of MLFLOW_TRACKING_URI."""

from __future__ import annotations

import json
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.network import bypass_proxy, without_login
from wearcast.tasks.core.unreachable import UnreachableError
from wearcast.tasks.registry import versions as stored
from wearcast.tasks.registry.foreign import check_not_foreign
from wearcast.tasks.registry.local_store import LocalStore, sqlite_uri
from wearcast.tasks.registry.model_files import digest_of, load_prognoser
from wearcast.tasks.registry.versions import CHALLENGER, CHAMPION, Version
from wearcast.tasks.settings.operations import RegistryOptions

if TYPE_CHECKING:
    from mlflow import MlflowClient

    from wearcast.models.prognosis.prognoser import Prognoser
    from wearcast.tasks.own_code.trust import OwnCode

OWN_STORE = "mlflow/"


class OldSchemaError(InputError):
    """The store was made by another release of MLflow."""


def unloadable(version: Version, cause: Exception) -> InputError:
    return InputError(
        f"Model version {version.number} cannot be loaded. {cause} "
        "To forecast with another version, run `wearcast promote VERSION`."
    )


def import_mlflow() -> None:
    # By default MLflow retries for minutes in silence, and narrates on both output streams.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    os.environ.setdefault("MLFLOW_DISABLE_AGENT_HINT", "true")
    import_module("mlflow")


class Registry:
    """Every call looks afresh: a person may move an alias in the MLflow UI at any time."""

    def __init__(self, workspace: Path, options: RegistryOptions) -> None:
        self.options = options
        self.local = LocalStore(workspace.resolve() / "mlflow")
        self.server = _tracking_uri(workspace.resolve(), self.local)

    @property
    def place(self) -> str:
        return without_login(self.server) if self.server else OWN_STORE

    def versions(self) -> list[Version]:
        """Oldest first."""
        return self._ask() if self.server else self.local.remembered(self.options.name, self._ask)

    def champion(self) -> Version:
        versions = self.versions()
        if not versions:
            raise InputError("No model is registered yet. Run `wearcast run`, or `wearcast register`.")
        if champion := stored.champion_among(versions):
            return champion
        raise InputError("No version has the alias `champion`. Choose one: `wearcast promote VERSION`.")

    def load(self, version: Version, code: OwnCode | None = None) -> Prognoser:
        with self.files(version) as folder:
            return load_prognoser(folder / stored.MODEL_FOLDER, code)

    def lives_seen(self, version: Version) -> set[str]:
        """The names of the lives that a version was trained on."""
        with self.files(version) as folder:
            return set(json.loads((folder / stored.LIVES_FILE).read_bytes()))

    def settings_of(self, version: Version) -> dict[str, Any]:
        """Those behind a version, by dotted key. The first release kept none."""
        with self.files(version) as folder:
            path = folder / stored.SETTINGS_FILE
            return json.loads(path.read_bytes()) if path.exists() else {}

    def promote(self, which: int | str, code: OwnCode | None = None) -> Version:
        """Make a version the champion, by its number or alias, if it loads."""
        versions = self.versions()
        chosen = next((v for v in versions if str(which) in (str(v.number), *v.aliases)), None)
        if chosen is None:
            known = ", ".join(str(v.number) for v in versions) or "none yet; run `wearcast run`"
            raise InputError(f"There is no version {which!r}. Registered versions: {known}.")
        self.load(chosen, code)
        with self.client() as client:
            client.set_registered_model_alias(self.options.name, CHAMPION, str(chosen.number))
            if CHALLENGER in chosen.aliases:
                client.delete_registered_model_alias(self.options.name, CHALLENGER)
        return self.champion()

    @contextmanager
    def client(self) -> Iterator[MlflowClient]:
        import_mlflow()
        from mlflow import MlflowClient
        from mlflow.exceptions import MlflowException

        logging.getLogger("mlflow").setLevel(os.environ.get("MLFLOW_LOGGING_LEVEL", "ERROR").upper())
        if self.server:
            bypass_proxy(self.server)
        else:
            self.local.prepare()
        uri = self.server or self.local.uri
        try:
            yield MlflowClient(uri, uri)
        except MlflowException as cause:
            if "mlflow db upgrade" in cause.message:
                how = "`mlflow db upgrade URI` on it" if self.server else "`wearcast upgrade`"
                raise OldSchemaError(
                    f"The registry in {self.place} was made by another release of MLflow. Stop any server "
                    f"that uses it, and run {how}."
                ) from cause
            remedy = (
                "Check MLFLOW_TRACKING_URI, MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD."
                if self.server
                else f"Its store is {self.local.folder}."
            )
            raise UnreachableError(f"MLflow failed: {cause.message[:400]}\n{remedy}") from cause

    @contextmanager
    def files(self, version: Version) -> Iterator[Path]:
        """The folder of a version's MLflow model, checked against what was registered."""
        try:
            with self._fetched(version) as folder:
                check_not_foreign(folder, version)
                if digest_of(folder / stored.MODEL_FOLDER) != version.digest:
                    raise InputError("Its files are not the ones that were registered.")
                yield folder
        except (UnreachableError, OldSchemaError):
            raise
        except (ValueError, FileNotFoundError) as cause:
            raise unloadable(version, cause) from cause

    @contextmanager
    def _fetched(self, version: Version) -> Iterator[Path]:
        if not self.server and ":" not in version.location:
            yield self.local.folder / "artifacts" / version.location
            return
        with self.client() as client, tempfile.TemporaryDirectory() as copy:
            from mlflow.artifacts import download_artifacts

            yield Path(download_artifacts(version.location, dst_path=copy, tracking_uri=client.tracking_uri))

    def _ask(self) -> list[Version]:
        name = self.options.name
        with self.client() as client:
            if not client.search_registered_models(f"name = '{name}'"):
                return []
            aliases = client.get_registered_model(name).aliases
            experiment = client.get_experiment_by_name(name)
            found = client.search_runs([experiment.experiment_id]) if experiment else []
            runs = {run.info.run_id: run.data for run in found}
            versions = [
                self._version(client, record, aliases, runs.get(record.run_id) or _run_of(client, record))
                for record in client.search_model_versions(f"name = '{name}'")
            ]
        return sorted(versions, key=lambda version: version.number)

    def _version(self, client: MlflowClient, record: Any, aliases: dict[str, Any], run: Any) -> Version:
        location = record.source
        if location.startswith("models:"):  # a copy, made by the UI's "Promote model"
            location = client.get_model_version_download_uri(record.name, record.version)
        tags = (run.tags if run else {}) | record.tags
        metrics = run.metrics if run else {}
        return Version(
            number=int(record.version),
            aliases=tuple(sorted(a for a, number in aliases.items() if int(number) == int(record.version))),
            digest=tags.get(stored.DIGEST_TAG, ""),
            method=tags.get(stored.METHOD_TAG, ""),
            fingerprint=tags.get(stored.DATA_TAG, ""),
            created=datetime.fromtimestamp(record.creation_timestamp / 1000, UTC),
            description=record.description or "",
            metrics={key: value for key, value in metrics.items() if not key.startswith(stored.CURVE_PREFIX)},
            location=location if self.server else location.removeprefix(f"{self.local.artifact_root}/"),
            pending_alias=tags.get(stored.PENDING_TAG),
        )


def _run_of(client: MlflowClient, record: Any) -> Any:
    """It may lie in another experiment, or have been removed by `mlflow gc`."""
    from mlflow.exceptions import MlflowException

    with suppress(MlflowException):
        return client.get_run(record.run_id).data if record.run_id else None
    return None


def _tracking_uri(workspace: Path, local: LocalStore) -> str | None:
    """None for the workspace's own store. A relative path counts from the workspace, as it does under DVC."""
    uri = os.environ.get("MLFLOW_TRACKING_URI") or None
    if uri is None or not uri.startswith("sqlite:///"):
        return uri
    path, mark, options = uri.removeprefix("sqlite:///").partition("?")
    places = [workspace / unquote(path), Path(unquote(path))]
    database = next((place for place in places if place.exists()), places[0]).resolve()
    if local.database in (database, places[0]):
        return None
    return sqlite_uri(database) + mark + options
