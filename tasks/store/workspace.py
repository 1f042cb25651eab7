"""A folder with params.yaml: where everything in it lives, and the lock that lets one run write at a time."""

from __future__ import annotations

import json
import logging
import os
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock, Timeout

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import write_text
from wearcast.tasks.core.names import file_name
from wearcast.tasks.core.stages import copied_from, dvc_stage
from wearcast.tasks.settings.loading import load_settings
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.store.model_names import kind_model_name

# Of everything under store/. Raise it when an older release would misread what this one writes.
STORE_FORMAT = 1
KINDS = "kinds"  # the subfolder with a folder for each kind

log = logging.getLogger("wearcast")


@dataclass(frozen=True)
class Workspace:
    root: Path
    settings: Settings
    kind: str = ""  # set in the view that `of` gives

    @classmethod
    def open(cls, path: Path | str) -> Workspace:
        """Reads params.yaml now: open the workspace again to see later edits."""
        root = Path(path).expanduser().resolve()
        if not (root / "params.yaml").is_file():
            raise InputError(
                f"{root} is not a workspace: it has no params.yaml. Make one with `wearcast init DIR`, "
                "and name it with `wearcast -C DIR`."
            )
        workspace = cls(root, load_settings(root / "params.yaml"))
        if workspace.format_file.exists():
            check_format(workspace.format_file, read_json(workspace.format_file), STORE_FORMAT)
        workspace._link_command()
        return workspace

    def of(self, kind: str) -> Workspace:
        """As one kind of asset sees it: with a trained model, a registered name and a champion of its own."""
        if kind == self.kind:
            return self
        registry = self.settings.registry
        registry = replace(registry, name=kind_model_name(self.root, registry.name, kind))
        return Workspace(self.root, replace(self.settings.for_kind(kind), registry=registry), kind)

    def own(self, folder: Path) -> Path:
        """The kind's share of a folder."""
        return folder / KINDS / file_name(self.kind) if self.kind else folder

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def format_file(self) -> Path:
        return self.store / "format.json"

    @property
    def trained(self) -> Path:
        return self.own(self.root / "trained")

    @property
    def registry(self) -> Path:
        return self.root / "mlflow"

    @property
    def champion(self) -> Path:
        return self.own(self.store / "champion")

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def plots(self) -> Path:
        return self.own(self.reports / "plots")

    @property
    def state(self) -> Path:
        """What belongs to this machine, and is neither versioned nor needed to reproduce a forecast."""
        return self.root / ".wearcast"

    @property
    def simulated(self) -> bool:
        return self.settings.simulate.rig is not None

    @property
    def is_replay(self) -> bool:
        """DVC is at work in a clone or a temporary copy, which has a champion but no registry of its own."""
        has_champion = any((self.store / "champion").rglob("champion.json"))
        return dvc_stage(self.root) is not None and has_champion and not self.registry.exists()

    def folder_with(self, path: str) -> Path:
        """Where a path of params.yaml counts from. A temporary copy finds what git lacks in its original."""
        return self.root if (self.root / path).exists() else copied_from(self.root) or self.root

    def without_root(self, message: str) -> str:
        """For a message that is stored, and must stay true when the workspace moves."""
        return message.replace(f"{self.root}{os.sep}", "")

    def mark_format(self) -> None:
        if not self.format_file.exists():
            write_json(self.format_file, {"format_version": STORE_FORMAT})

    @contextmanager
    def lock(self, wait: bool = True) -> Iterator[None]:
        """Re-entrant, and freed by the system if the holder is killed.

        It waits for any other process's run, or without `wait` raises `filelock.Timeout`.
        """
        self.state.mkdir(exist_ok=True)
        lock = FileLock(self.state / "run.lock", thread_local=False, is_singleton=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if not wait:
                raise
            log.warning("Another run is using this workspace. Waiting for it to end.")
            lock.acquire(poll_interval=0.2)
        try:
            if lock.lock_counter == 1:
                self._sweep()
            yield
        finally:
            lock.release()

    def _sweep(self) -> None:
        """Remove what a killed run left half written."""
        folders = (
            self.store,
            self.trained,
            self.reports,
            self.state / "checkpoints",
            self.state / "journalled",
            self.state / "results",
        )
        leftovers = [path for folder in folders for path in folder.rglob(".*.tmp")]
        for leftover in (*leftovers, *self.root.glob(".warehouse.duckdb.*.tmp*")):
            leftover.unlink(missing_ok=True)

    def _link_command(self) -> None:
        """dvc.yaml falls back on this link, so that `dvc repro` needs no activated environment."""
        command = Path(sysconfig.get_path("scripts")) / "wearcast"
        link = self.state / "bin" / "wearcast"
        if command.exists() and link.resolve() != command.resolve():
            with suppress(OSError):  # a convenience, which a read-only workspace does without
                link.parent.mkdir(parents=True, exist_ok=True)
                link.unlink(missing_ok=True)
                link.symlink_to(command)


def check_format(path: Path, header: dict, readable: int) -> None:
    version = header.get("format_version")
    if not isinstance(version, int):
        raise InputError(f"{path} states no format version, so wearcast did not write it. Move it away.")
    if version > readable:
        raise InputError(
            f"{path} has format version {version}, and this wearcast reads up to version {readable}. "
            "Upgrade wearcast."
        )


def read_json(path: Path) -> dict:
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as cause:
        raise InputError(f"{path} is damaged ({cause}). Delete it and run `wearcast run`.") from None


def write_json(path: Path, document: dict) -> None:
    write_text(path, json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
