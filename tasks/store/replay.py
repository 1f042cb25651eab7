"""Whether `dvc repro` in a clone keeps the readings that DVC pulled, rather than read today's."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from wearcast.tasks.core.stages import copied_from
from wearcast.tasks.store.sources import catalogue_path
from wearcast.tasks.store.workspace import Workspace

SOURCES = ("history", "fleet", "events", "attributes", "tags")
# These act on what has been read, so changing them needs no source.
AFTER_READING = ("in_service", "cut_short", "wear_is_offline", "settle_seconds")


def keeps_versioned_readings(workspace: Workspace) -> bool:
    """Files that came with the commit are read as ever. Other settings can only apply to the sources."""
    if not (workspace.is_replay and catalogue_path(workspace).exists()):
        return False
    locked = _loaded(workspace.root / "dvc.lock").get("stages", {}).get("ingest", {})
    then = locked.get("params", {}).get("params.yaml", {}).get("data", {})
    now = _loaded(workspace.root / "params.yaml")["data"]
    if any(then.get(key) != now.get(key) for key in (then | now).keys() - AFTER_READING):
        return False
    paths = [workspace.root / Path(now[key]).expanduser() for key in SOURCES if now.get(key)]
    paths += workspace.root.glob("entries/readings")  # those that were posted, which git does not carry
    return copied_from(workspace.root) is not None or not all(
        _is_in_commit(workspace, path) for path in paths
    )


def _is_in_commit(workspace: Workspace, path: Path) -> bool:
    """A query's file is, but not its answer. A folder with only a .gitkeep has been kept out of git."""
    if path.suffix == ".sql" or not path.resolve().is_relative_to(workspace.root):
        return False
    return path.is_file() or any(file.is_file() for file in path.rglob("[!.]*"))


def _loaded(path: Path) -> dict[str, Any]:
    return YAML(typ="safe").load(path) if path.exists() else {}
