"""The model that forecasts. The workspace keeps a copy in store/champion, which DVC versions.

The registry decides which version that is, but only the registry that the copy came from: an empty or
unfamiliar one is more likely a lost variable or a renamed model than anyone's decision.
"""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from wearcast.models.core.errors import InputError, OwnModelError
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.core.files import copy_file
from wearcast.tasks.core.names import listed
from wearcast.tasks.core.stages import copied_from
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.own_code.trust import OwnCode, kept_path
from wearcast.tasks.registry.ages import infer_ages, recorded_ages, stored_ages
from wearcast.tasks.registry.catalogue import OWN_STORE, Registry, unloadable
from wearcast.tasks.registry.model_files import code_needed, copy_model, digest_of, load_prognoser
from wearcast.tasks.registry.versions import LIVES_FILE, MODEL_FOLDER, Version, champion_among
from wearcast.tasks.settings.ages import Ages
from wearcast.tasks.store.backtests import registered_backtest_path, trained_backtest_path
from wearcast.tasks.store.forecasts import latest_path
from wearcast.tasks.store.kinds import kinds_of
from wearcast.tasks.store.parquet import read_header
from wearcast.tasks.store.workspace import KINDS, STORE_FORMAT, Workspace, check_format, read_json, write_json

RECORD = "champion.json"
UNREGISTERED = 0  # the number of an experiment's own model, where there is no champion yet


@dataclass(frozen=True)
class Champion:
    version: Version
    place: str  # of the registry that chose it
    name: str  # of the model there
    folder: Path  # of the copy
    warning: str | None = None  # why the registry was not followed

    @property
    def backtest(self) -> Path:
        return self.folder / "backtest.parquet"

    def load(self, code: OwnCode | None = None) -> Prognoser:
        """To forecast, it needs the `code` that the workspace trusts."""
        try:
            return load_prognoser(self.folder, code)
        except OwnModelError as refusal:
            raise unloadable(self.version, refusal) from refusal

    def changed_code_warning(self, code: OwnCode) -> str | None:
        changed = [
            module for module, digest in code_needed(self.folder).items() if code.has_changed(module, digest)
        ]
        if not changed:
            return None
        return (
            f"The module {listed(changed)} has changed since version {self.version.number} was trained, "
            "which still runs the code of that day. To use today's, train and promote a new version."
        )

    def lives_seen(self) -> list[str]:
        """An experiment's own model has no such list."""
        path = self.folder / LIVES_FILE
        return json.loads(path.read_bytes()) if path.exists() else []

    def is_from(self, registry: Registry) -> bool:
        return (self.place, self.name) == (registry.place, registry.options.name)


def ages_of_version(workspace: Workspace, version: Version, copy: Champion | None = None) -> Ages:
    """How it counts age. With its `copy`, the registry need not hold it any more."""
    if ages := stored_ages(workspace, version.digest):
        return ages
    registry = Registry(workspace.root, workspace.settings.registry)
    registered = [] if workspace.is_replay else registry.versions()
    same = next((one for one in registered if one.digest == version.digest), None)
    settings = {}
    with suppress(InputError):
        settings = registry.settings_of(same) if same else {}
    if copy:
        lives = set(copy.lives_seen())
        return infer_ages(workspace, copy.load(), version.digest, version.number, lives, settings)
    with registry.files(version) as files:
        return recorded_ages(files / MODEL_FOLDER) or infer_ages(
            workspace=workspace,
            prognoser=load_prognoser(files / MODEL_FOLDER),
            digest=version.digest,
            version=version.number,
            lives_seen=registry.lives_seen(version),
            settings=settings,
        )


def known_champion(workspace: Workspace) -> Champion | None:
    """The workspace's copy, without asking the registry."""
    champion = copied_model(workspace)
    return champion if champion and champion.version.number != UNREGISTERED else None


def copied_model(workspace: Workspace) -> Champion | None:
    """The same, or an experiment's own model."""
    path = workspace.champion / RECORD
    if not path.exists():
        return None
    record = read_json(path)
    check_format(path, record, STORE_FORMAT)
    version = Version.from_json(record["version"])
    return Champion(version, record["place"], record["name"], workspace.champion / version.digest[:20])


def known_digest(workspace: Workspace) -> str | None:
    """Of the last champion. The first release kept no copy, but named it beside its forecasts."""
    if (workspace.champion / RECORD).exists():
        champion = known_champion(workspace)
        return champion.version.digest if champion else None
    if workspace.kind:
        return None
    if (workspace.registry / RECORD).exists() and (
        model := read_json(workspace.registry / RECORD).get("model")
    ):
        return model
    model = read_header(latest_path(workspace)).get("model") if latest_path(workspace).exists() else None
    return model if model and model.isalnum() else None  # else it names those of kinds


def has_champion(workspace: Workspace) -> bool:
    """With kinds, whether any kind has."""
    if not workspace.kind and _has_kinds(workspace):
        return any(workspace.champion.glob(f"{KINDS}/*/{RECORD}"))
    return bool(known_digest(workspace) or Registry(workspace.root, workspace.settings.registry).versions())


def _has_kinds(workspace: Workspace) -> bool:
    try:
        return kinds_of(workspace) != [ALL]
    except (InputError, FileNotFoundError):  # the readings are yet to be merged
        return bool(workspace.settings.data.by)


def awaits_first_version(workspace: Workspace) -> bool:
    """There is a trained model and no registry, and registering it would change no champion."""
    model = workspace.trained / "prognoser"
    if known_champion(workspace) or not (workspace.trained / "training.json").exists():
        return False
    is_empty = not Registry(workspace.root, workspace.settings.registry).versions()
    return is_empty and known_digest(workspace) in (None, digest_of(model))


def current_champion(workspace: Workspace) -> Champion:
    """Follow the registry, and renew the copy. Call it with the workspace locked."""
    known = known_champion(workspace)
    if known and workspace.is_replay:
        return known
    registry = Registry(workspace.root, workspace.settings.registry)
    versions = registry.versions()
    chosen = champion_among(versions)
    if known and (reason := _reason_to_stay(known, registry, versions)):
        _note_for_dvc(workspace, known)
        return replace(known, warning=f"Forecasts still come from version {known.version.number}. {reason}")
    if chosen is None and not versions and known_digest(workspace):
        raise InputError(
            f"{registry.place} holds no version of {registry.options.name!r}, though this workspace has "
            "had a champion. Check MLFLOW_TRACKING_URI and registry.name. To start again, run "
            "`wearcast register`, then `wearcast promote VERSION`."
        )
    return adopt(workspace, registry, chosen or registry.champion())


def promote(workspace: Workspace, which: int | str) -> Version:
    """A person's word, so the copy follows whichever registry it came from."""
    registry = Registry(workspace.root, workspace.settings.registry)
    version = registry.promote(which, OwnCode.of(workspace))
    with workspace.lock():
        return adopt(workspace, registry, version).version


def adopt(workspace: Workspace, registry: Registry, version: Version) -> Champion:
    champion = Champion(
        version, registry.place, registry.options.name, workspace.champion / version.digest[:20]
    )
    if not _is_whole(champion):
        with registry.files(version) as files:
            load_prognoser(files / MODEL_FOLDER, OwnCode.of(workspace))
            copy_file(files / LIVES_FILE, champion.folder / LIVES_FILE)
            copy_model(files / MODEL_FOLDER, champion.folder)
    return _keep(workspace, champion, registered_backtest_path(workspace, version.digest))


def adopt_trained(workspace: Workspace, method: str, fingerprint: str) -> Champion:
    """For an experiment in a workspace that has no champion yet."""
    model = workspace.trained / "prognoser"
    never = datetime.fromtimestamp(0, UTC)
    version = Version(UNREGISTERED, (), digest_of(model), method, fingerprint, never)
    champion = Champion(version, "", "", workspace.champion / version.digest[:20])
    copy_model(model, champion.folder)
    return _keep(workspace, champion, trained_backtest_path(workspace))


def _reason_to_stay(known: Champion, registry: Registry, versions: list[Version]) -> str | None:
    chosen = champion_among(versions)
    here = f"{registry.options.name!r} in {registry.place}"
    holds_it = any(version.is_same(known.version) for version in versions)
    if holds_it or (chosen and known.is_from(registry)):
        return None
    if known.is_from(registry):
        return f"The registry has lost it: {here} has no champion. Restore that, or run `wearcast register`."
    lost_server = known.place != OWN_STORE and not registry.server
    if chosen and chosen.digest == known.version.digest and not lost_server:
        return None
    return (
        f"It is the champion of {known.name!r} in {known.place}, but this run was pointed at {here}. Check "
        "MLFLOW_TRACKING_URI and registry.name. To change over, run `wearcast register`, then "
        "`wearcast promote VERSION`."
    )


def _is_whole(champion: Champion) -> bool:
    try:
        champion.load()
    except InputError:
        return False
    return digest_of(champion.folder) == champion.version.digest and (champion.folder / LIVES_FILE).exists()


def _keep(workspace: Workspace, champion: Champion, backtest: Path) -> Champion:
    """The record is what switches, so a run that is killed earlier leaves the last champion whole."""
    if backtest.exists() and not champion.backtest.exists():
        copy_file(backtest, champion.backtest)
    for digest in code_needed(champion.folder).values():  # so that a clone has it, whatever git holds
        kept = kept_path(workspace.store, digest)
        if digest.isalnum() and kept.exists() and not kept_path(champion.folder, digest).exists():
            copy_file(kept, kept_path(champion.folder, digest))
    # What a person may edit in MLflow is left out, so that DVC sees a change only when the model changes.
    version = replace(champion.version, aliases=(), description="", location="", pending_alias=None)
    record = {"version": version.to_json(), "place": champion.place, "name": champion.name}
    write_json(workspace.champion / RECORD, {"format_version": STORE_FORMAT, **record})
    for other in set(workspace.champion.iterdir()) - {champion.folder, workspace.champion / RECORD}:
        shutil.rmtree(other, ignore_errors=True)
    _note_for_dvc(workspace, champion)
    return champion


def _note_for_dvc(workspace: Workspace, champion: Champion) -> None:
    """The first release's dvc.yaml depends on this file. Its folder also marks the workspace as live."""
    note = {"version": champion.version.number, "model": champion.version.digest}
    write_json(workspace.own(workspace.registry) / RECORD, note)


def inherit_champion(workspace: Workspace) -> None:
    """A temporary experiment gets only what DVC has recorded, which may be nothing yet."""
    original = copied_from(workspace.root)
    if original and not (workspace.champion / RECORD).exists():
        theirs = replace(workspace, root=original).champion
        if (theirs / RECORD).exists():
            shutil.copytree(theirs, workspace.champion, dirs_exist_ok=True)
