"""The log as further inputs of `ingest`. Its rows go through the same readers as the user's files."""

import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import write_text
from wearcast.tasks.core.names import find_column
from wearcast.tasks.dataset.reading import Records, read_records
from wearcast.tasks.entries.awaited import note_ingested
from wearcast.tasks.entries.log import FOLDER, Entry, EntryLog, Row, read_entries
from wearcast.tasks.intake.arrivals import stamp_of
from wearcast.tasks.readers.layouts import Source
from wearcast.tasks.settings.sections import DataSettings
from wearcast.tasks.store.parquet import digest
from wearcast.tasks.store.workspace import Workspace

MILLISECONDS = 1e11  # a time since 1970 that is larger counts something finer than seconds
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
PUNCTUATED_NUMBER = re.compile(r"[-+]?\d+[.,/ -]\d")  # such as 03/04/2025 or 1,234


def with_entered_events(workspace: Workspace, records: Records) -> Records:
    """`records`, followed by what the log's events add to them."""
    log = _log_of(workspace)
    note_ingested(workspace, log.actions())
    for table in _tables(log.standing("events")):
        more = read_events(table, workspace.settings.data, f"{FOLDER}/{log.actions_file.name}")
        lists = [one.name for one in fields(more) if isinstance(getattr(more, one.name), list)]
        joined: dict[str, Any] = {name: [*getattr(records, name), *getattr(more, name)] for name in lists}
        records = replace(records, **joined, has_states=records.has_states or more.has_states)
    return records


def read_events(rows: Sequence[Row], data: DataSettings, place: str) -> Records:
    """The rows may have the columns of the user's work orders, or the usual ones. Messages name `place`."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    own = {role: name for role, name in (data.event_columns or {}).items() if find_column(name, names)}
    with as_file(rows, place) as path:
        records = read_records({"events": path}, replace(data, event_columns=own or None))
    events = [
        replace(event, problem=event.problem.replace(str(path), place)) if event.problem else event
        for event in records.events
    ]
    warnings = [warning.replace(str(path), place) for warning in records.warnings]
    return replace(records, events=events, warnings=warnings)


@contextmanager
def as_file(rows: Sequence[Row], place: str) -> Iterator[Path]:
    """For the readers. An error names `place` instead."""
    with TemporaryDirectory(prefix="wearcast-") as folder:
        path = Path(folder) / f"{Path(folder).name}.jsonl"
        path.write_text(_lines(rows))
        try:
            yield path
        except InputError as cause:
            raise InputError(str(cause).replace(str(path), place)) from None


def origin_of_readings(data: DataSettings) -> str:
    return "fleet" if data.fleet else "history"


def posted_readings(workspace: Workspace) -> list[tuple[str, str, Source]]:
    """The origin, name and file of each table of posted readings.

    The tables are copies under `.wearcast/`, made again when their hour's file grows or an entry is undone.
    """
    log = _log_of(workspace)
    undone = log.undone() - {entry.id for entry in log.actions()}
    origin = origin_of_readings(workspace.settings.data)
    found = []
    for hour in log.readings_files():
        folder = workspace.state / "sources" / FOLDER / hour.stem
        finished = folder / f".{digest(stamp_of(hour), sorted(undone))}"
        if not finished.exists():
            _copy_tables([entry for entry in read_entries(hour) if entry.id not in undone], folder)
            write_text(finished, "")
        for path in sorted(folder.glob("*.jsonl")):
            found.append((origin, f"{FOLDER}/{hour.stem}/{path.name}", Source(path)))
    return found


def _copy_tables(entries: Sequence[Entry], folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    for number, table in enumerate(_tables(entries), start=1):
        path = folder / f"{number:04d}.jsonl"
        write_text(path, _lines(table))
        os.utime(path, (0, 0))  # it is whole, so ingest need not wait for it to settle


def _log_of(workspace: Workspace) -> EntryLog:
    return EntryLog(workspace.folder_with(FOLDER))


def _lines(rows: Iterable[Row]) -> str:
    return "".join(json.dumps(row) + "\n" for row in rows)


def _tables(entries: Iterable[Entry]) -> list[list[Row]]:
    """Entries share a table only if they are written alike, since a reader takes a column in one way."""
    tables: dict[frozenset, list[Row]] = {}
    for entry in entries:
        cells = (cell for row in entry.rows for cell in row.items())
        spellings = frozenset((name, _spelling(value) or entry.id) for name, value in cells)
        tables.setdefault(spellings, []).extend(entry.rows)
    return list(tables.values())


def _spelling(value: object) -> str | None:
    """None if other rows could change how it is read."""
    if isinstance(value, str):
        if ISO_DATE.match(value):
            return re.sub(r"\d+", "9", value)
        return None if PUNCTUATED_NUMBER.match(value) else "text"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return "number" if abs(value) < MILLISECONDS else f"{len(str(int(value)))} digits"
    return type(value).__name__
