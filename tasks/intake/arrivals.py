"""Which files have changed, and which are still being written."""

import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.tasks.store.parquet import file_digest, read_records, write_records
from wearcast.tasks.store.workspace import Workspace

SCHEMA = pa.schema({"path": pa.string(), "stamp": pa.string(), "content": pa.string()})
UNREADABLE = "unreadable"


@dataclass(frozen=True)
class Seen:
    path: str
    stamp: str
    content: str  # its digest


def stamp_of(path: Path) -> str:
    """Changes whenever the file does, even if a copy keeps its size and modification time."""
    try:
        status = path.stat()
    except OSError:
        return UNREADABLE
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def settled_files(workspace: Workspace, paths: Iterable[Path], name: str = "seen") -> dict[Path, Seen]:
    """Those of `paths` that nobody is writing. A file is opened only if it changed since the last call.

    What was seen is remembered under `name`.
    """
    memory = workspace.state / f"{name}.parquet"
    before: dict[str, Seen] = {}
    with suppress(InputError):
        before = {seen.path: seen for seen in read_records(memory, Seen)}
    settled = {}
    changed = {}
    for path in paths:
        stamp = stamp_of(path)
        seen = before.get(str(path))
        if seen and seen.stamp == stamp and seen.content != UNREADABLE:
            settled[path] = seen
        else:
            changed[path] = stamp
    if changed:
        seconds = workspace.settings.data.settle_seconds
        _let_settle(changed, seconds)
        being_written = _open_for_writing() if seconds else set()
        for path, stamp in changed.items():
            seen = Seen(str(path), stamp, _content_of(path))
            if stamp_of(path) == stamp and not (being_written and str(path.resolve()) in being_written):
                settled[path] = seen
        write_records(memory, settled.values(), SCHEMA)
    return settled


def _let_settle(paths: Collection[Path], seconds: float) -> None:
    """Wait until the youngest file has had `seconds` in which to grow."""
    newest = 0.0
    for path in paths:
        with suppress(OSError):
            newest = max(newest, path.stat().st_mtime)
    time.sleep(min(max(newest + seconds - time.time(), 0), seconds))


def _open_for_writing() -> set[str]:
    """As far as this machine tells: only Linux gives the mode, and only of processes we may inspect."""
    if not psutil.LINUX:
        return set()
    processes = psutil.process_iter(["open_files"], ad_value=())
    return {file.path for process in processes for file in process.info["open_files"] if file.mode != "r"}


def _content_of(path: Path) -> str:
    try:
        return file_digest(path)
    except OSError:
        return UNREADABLE  # the reader will say why
