"""A new workspace on disk, with git and DVC set up."""

import logging
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import write_text
from wearcast.tasks.settings.sections import RIGS, check_source
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.templates import Changes, render_params, render_stages, template_changes

GENERATED = ("/store/", "/trained/", "/reports/", "/mlflow/", "/.wearcast/", "/warehouse.duckdb*")
EVENTS = "asset,event,time\n"
# How the two sides are commonly named within one folder.
HISTORY_NAMES = ("history", "train", "learning")
FLEET_NAMES = ("fleet", "test")
SOURCES = {"data.history", "data.events", "data.attributes", "data.tags"}
SPLITTING = {"data.history", "data.events", "data.outcome"}


def init_workspace(
    folder: Path,
    template: str,
    data: Path | str | None = None,
    changes: Changes | None = None,
    watch: bool = False,
) -> Workspace:
    """The files, git and DVC. If any of it fails, the folder is left as it was.

    Paths among `changes` count from the current folder. As in `predict`, `data` is the fleet beside a
    history, work orders or an outcome, and with `watch`.
    """
    root = folder.expanduser().resolve()
    changes = dict(changes or {})
    for key in changes.keys() & SOURCES:
        changes[key] = _as_setting(root, _existing(changes[key], f"--{key.removeprefix('data.')}"))
    if data is not None and (watch or changes.keys() & SPLITTING) and template not in RIGS:
        source = _existing(data, "--data")
        if "data.history" in changes or _sides(source)[1] is None:
            changes = {"data.history": None, "data.fleet": _as_setting(root, source)} | changes
    with undone_on_failure(root):
        workspace = create_workspace(folder, template, data, changes)
        start_versioning(workspace.root)
    return workspace


@contextmanager
def undone_on_failure(root: Path) -> Iterator[None]:
    new_folders = [path for path in (root, *root.parents) if not path.exists()]
    before = set(root.iterdir()) if root.is_dir() else set()
    ignored = (root / ".gitignore").read_bytes() if root / ".gitignore" in before else None
    try:
        yield
    except BaseException:
        if root.is_dir():
            for path in set(root.iterdir()) - before:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
            if ignored is not None:
                (root / ".gitignore").write_bytes(ignored)
        for folder in new_folders:
            with suppress(OSError):
                folder.rmdir()
        raise


def create_workspace(
    folder: Path, template: str, data: Path | str | None = None, changes: Changes | None = None
) -> Workspace:
    """Only the files. `changes` override the template's settings."""
    root = folder.expanduser().resolve()
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file. Name a folder for the workspace.")
    for name in ("params.yaml", "dvc.yaml"):
        if (root / name).exists():
            raise InputError(f"{root} already has a {name}. Name another folder, or edit that file.")
    settings = template_changes(template) | _data_paths(root, template, data) | (changes or {})
    ignored = [*GENERATED, *(["/data/"] if template in RIGS else [])]
    if (root / ".gitignore").exists():
        ignored.insert(0, (root / ".gitignore").read_text(encoding="utf-8").rstrip("\n"))
    write_text(root / ".gitignore", "\n".join(ignored) + "\n")
    if settings.get("data.events", "events.csv") == "events.csv" and not (root / "events.csv").exists():
        write_text(root / "events.csv", EVENTS)
    write_text(root / "dvc.yaml", render_stages(settings))
    write_text(root / "params.yaml", render_params(settings))
    return Workspace.open(root)


def start_versioning(root: Path) -> None:
    """A repository of its own, and a first commit, which DVC's experiments need."""
    from dulwich import porcelain
    from dvc.repo import Repo

    is_new = not (root / ".git").exists()
    if is_new:
        porcelain.init(str(root)).close()
    if not (root / ".dvc").exists():
        logging.getLogger("dvc").setLevel(logging.ERROR)
        with Repo.init(str(root)) as repository, repository.config.edit() as config:
            config["core"].update(analytics=False, check_update=False)
    if is_new:
        own = (
            "params.yaml",
            "dvc.yaml",
            "events.csv",
            ".gitignore",
            ".dvcignore",
            ".dvc/config",
            ".dvc/.gitignore",
        )
        porcelain.add(str(root), [str(root / name) for name in own if (root / name).exists()])
        _commit(root, "Start a wearcast workspace")


def _commit(root: Path, message: str) -> None:
    from dulwich import porcelain

    try:
        porcelain.commit(str(root), message.encode(), no_verify=True)
    except Exception as cause:  # it has no common class for a signature or a setting that it cannot manage
        failure = str(cause)
        if git := shutil.which("git"):
            done = subprocess.run(
                [git, "commit", "--no-verify", "-m", message], cwd=root, capture_output=True, text=True
            )
            if done.returncode == 0:
                return
            failure = done.stderr.strip().partition("\n")[0]
        raise InputError(
            f"git could not make the first commit ({failure}), so nothing was made. Mend git's settings, or "
            f"run `git init {root}` first: then committing is left to you."
        ) from cause


def _data_paths(root: Path, template: str, data: Path | str | None) -> Changes:
    if template in RIGS:
        if data is not None:
            raise InputError(
                f"The {template} template simulates its data. With --data, choose a --template such as "
                "table or snapshots."
            )
        return {}
    if data is None:
        raise InputError(f"The {template} template needs --data: the file or folder that holds the readings.")
    data = _existing(data, "--data")
    if isinstance(data, Path) and root.is_relative_to(data):
        raise InputError(f"The workspace would lie inside its own data, {data}. Put it somewhere else.")
    history, fleet = _sides(data)
    paths = {"data.history": history, "data.fleet": fleet}
    if isinstance(data, Path) and (data / "events.csv").is_file():
        paths["data.events"] = data / "events.csv"
    return {key: _as_setting(root, path) for key, path in paths.items() if path}


def _existing(source: Path | str, flag: str) -> Path | str:
    """An absolute path, or one in S3 as it is."""
    check_source(source)
    if str(source).startswith("s3://"):
        return source
    path = Path(source).expanduser().resolve()
    if not path.exists():
        raise InputError(f"{path} does not exist. Check {flag}.")
    return path


def _as_setting(root: Path, source: Path | str) -> str:
    if isinstance(source, str):
        return source
    return (source.relative_to(root) if source.is_relative_to(root) else source).as_posix()


def _sides(data: Path | str) -> tuple[Path | str, Path | None]:
    """History and fleet where names tell them apart: history/ and fleet/, or train_X.txt and test_X.txt."""
    if isinstance(data, str):
        return data, None
    if data.is_file():
        twin = data.with_name(data.name.replace("train_", "test_", 1))
        return data, twin if twin != data and twin.exists() else None

    def named(words: tuple[str, ...]) -> list[Path]:
        return [path for path in sorted(data.iterdir()) if re.split(r"[_.]", path.name.lower())[0] in words]

    histories = named(HISTORY_NAMES)
    fleets = named(FLEET_NAMES)
    return (histories[0], fleets[0]) if len(histories) == len(fleets) == 1 else (data, None)
