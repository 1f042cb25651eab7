"""The append-only log in the workspace's folder `entries/`. It knows nothing of the store.

An entry is one line of JSON, so it is there whole or not at all. A mistake is withdrawn by a later entry.
Readings may be many, so they have a file for each hour. All other entries, the actions, share one.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, Literal

from filelock import FileLock

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import write_text

FORMAT = 1
FOLDER = "entries"
RECENT_FILES = 2  # of readings, searched for a repeat. The merge drops older repeats, as it does in files
KEPT_OUT_OF_GIT = "# DVC versions these readings, in store/ingested.\n*.jsonl\n"

Kind = Literal["events", "readings", "shelve", "acknowledge", "undo"]
Row = dict[str, Any]


@dataclass(frozen=True)
class Entry:
    id: str
    at: str  # when it was entered, in UTC
    kind: Kind
    by: str  # a name that the person gave; nothing checks it
    rows: list[Row]


@dataclass(frozen=True)
class Receipt:
    entry: Entry
    is_repeat: bool = False  # the log had it already, so nothing was added
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class EntryLog:
    root: Path  # of the workspace

    @property
    def actions_file(self) -> Path:
        return self.root / FOLDER / "actions.jsonl"

    @property
    def readings_folder(self) -> Path:
        return self.root / FOLDER / "readings"

    def readings_files(self) -> list[Path]:
        """Oldest first."""
        return sorted(self.readings_folder.glob("*.jsonl"))

    def actions(self) -> list[Entry]:
        """Oldest first."""
        return read_entries(self.actions_file)

    def undone(self) -> set[str]:
        return _undone(self.actions())

    def standing(self, *kinds: Kind) -> list[Entry]:
        """The actions of these kinds that have not been undone."""
        actions = self.actions()
        undone = _undone(actions)
        return [entry for entry in actions if entry.kind in kinds and entry.id not in undone]

    def find(self, entry_id: str) -> Entry | None:
        return _find(entry_id, [*self.readings_files(), self.actions_file])

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Around an append and the checks that it rests on. It is not the lock that a run holds."""
        with FileLock(self.root / ".wearcast" / "entries.lock"):
            yield

    def add_action(self, kind: Kind, rows: list[Row], by: str) -> Entry:
        """It is on the disk when this returns. The caller holds the lock."""
        now = _now()
        entry = Entry(_digest(kind, rows, now, len(self.actions())), now, kind, by, rows)
        self._append(entry, self.actions_file)
        return entry

    def add_readings(self, rows: list[Row], by: str) -> Entry:
        """It is on the disk when this returns. The caller holds the lock."""
        entry = Entry(self._id_of_readings(rows), _now(), "readings", by, rows)
        if not self.readings_folder.exists():
            write_text(self.readings_folder / ".gitignore", KEPT_OUT_OF_GIT)
        self._append(entry, self.readings_folder / f"{entry.at[:13]}.jsonl")
        return entry

    def same_readings(self, rows: list[Row]) -> Entry | None:
        """A recent entry of these very rows."""
        return _find(self._id_of_readings(rows), self.readings_files()[-RECENT_FILES:])

    def _id_of_readings(self, rows: list[Row]) -> str:
        """It follows from the rows, except that rows which were undone may be entered anew."""
        undone = self.undone()
        return next(name for attempt in count() if (name := _digest(rows, attempt)) not in undone)

    def _append(self, entry: Entry, path: Path) -> None:
        line = json.dumps({**vars(entry), "format_version": FORMAT}, allow_nan=False) + "\n"
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b", buffering=0) as file:
            size = _finish_last_line(file)
            try:
                pending = memoryview(line.encode())
                while pending:
                    pending = pending[file.write(pending) :]
                os.fsync(file.fileno())
            except OSError:
                file.truncate(size)
                raise
        if not size:
            for folder in (path.parent, self.root / FOLDER, self.root):
                _sync_folder(folder)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def _undone(actions: Sequence[Entry]) -> set[str]:
    return {row["entry"] for entry in actions if entry.kind == "undo" for row in entry.rows}


def _find(entry_id: str, files: Sequence[Path]) -> Entry | None:
    """The last file first. Only one that holds the text is parsed."""
    for path in reversed(files):
        if path.exists() and json.dumps(entry_id).encode() in path.read_bytes():
            for entry in read_entries(path):
                if entry.id == entry_id:
                    return entry
    return None


def read_entries(path: Path) -> list[Entry]:
    """A last line that is cut short was never confirmed, and does not count."""
    if not path.exists():
        return []
    *lines, last = path.read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n")
    if _is_whole(last):
        lines.append(last)
    return [_parsed(line, path, number) for number, line in enumerate(lines, start=1) if line.strip()]


def _parsed(line: bytes, path: Path, number: int) -> Entry:
    try:
        stored = json.loads(line)
        is_newer = stored["format_version"] > FORMAT
        if not is_newer:
            return Entry(stored["id"], stored["at"], stored["kind"], stored["by"], stored["rows"])
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"{path}, line {number}, is no entry. Restore the file from git or a backup, or remove that line."
        ) from None
    raise InputError(f"{path}, line {number}, was written by a newer wearcast. Upgrade wearcast.")


def _is_whole(line: bytes) -> bool:
    try:
        json.loads(line)
    except ValueError:
        return False
    return True


def _finish_last_line(file: BinaryIO) -> int:
    """Drop a line that a crash cut short, or end one that an editor left open. Returns the file's size."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - 1, 0))
    if file.read(1) in (b"", b"\n"):
        return size
    file.seek(0)
    last = file.read().rpartition(b"\n")[2]
    if _is_whole(last):
        return size + file.write(b"\n")
    return file.truncate(size - len(last))


def _sync_folder(folder: Path) -> None:
    """A new file survives a power cut only once its folder is on the disk too."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
