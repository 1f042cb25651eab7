"""What a layout is: a way to list a path's files, and a way to read each on its own."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pyarrow as pa

from wearcast.tasks.core.names import find_column, natural_key
from wearcast.tasks.core.opening import reading, stem_of
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.recordings import Recording, read_recording
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.rows import Rows, rows_of
from wearcast.tasks.readers.tables import read_cells
from wearcast.tasks.readers.tables.cells import Cells, Column
from wearcast.tasks.settings.reading import ReadOptions

Warn = Callable[[str], None]
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", "~")


@dataclass(frozen=True)
class Source:
    path: Path
    kind: Literal["rows", "snapshots"] = "rows"
    asset: str | None = None  # None: named inside the file
    time: float | None = None
    clock: Clock = "age"
    default_asset: str | None = None  # for a table among others that turns out to have no asset column
    partition: tuple[tuple[str, str], ...] = ()  # columns that folders such as `asset=P1` stand for


@dataclass(frozen=True)
class Snapshot:
    asset: str
    time: float
    clock: Clock
    recording: Recording
    name: str  # of the file or archive member


def read_table_rows(source: Source, options: ReadOptions, hint: Roles | None = None) -> Rows:
    name = source.asset or source.default_asset
    cells = with_partition(read_cells(source.path, options), source)
    return rows_of(cells, options, name or stem_of(source.path), one_of_many=bool(name), hint=hint)


def with_partition(cells: Cells, source: Source) -> Cells:
    for name, value in source.partition:
        if not find_column(name, cells.names):
            cells.account.columns.append(name)
            cells.columns.append(
                Column(name, pa.repeat(pa.scalar(value, pa.large_string()), len(cells.lines)))
            )
    return cells


def snapshot_of(source: Source, recording: Recording) -> Snapshot:
    return Snapshot(source.asset or "", source.time or 0.0, source.clock, recording, str(source.path))


def read_one_snapshot(source: Source, options: ReadOptions, warn: Warn) -> Iterator[Snapshot]:
    yield snapshot_of(source, read_recording(source.path, options=options))


@dataclass(frozen=True)
class Layout:
    expects: str  # ends the sentence "Expected ..."
    sources: Callable[[Path, ReadOptions], list[Source]]
    rows: Callable[[Source, ReadOptions, Roles | None], Rows] = read_table_rows
    snapshots: Callable[[Source, ReadOptions, Warn], Iterator[Snapshot]] = read_one_snapshot
    time_unit: str = ""  # where the layout fixes it


def files_under(path: Path) -> list[Path]:
    """By number rather than by letter, without hidden, lock and half-written files."""
    return list(_walk(path, set())) if path.is_dir() else [path]


def _walk(folder: Path, above: set[Path]) -> Iterator[Path]:
    if folder.resolve() in above:
        return
    with reading(folder, "a folder"), os.scandir(folder) as listing:
        entries = sorted(
            (entry for entry in listing if _is_data(entry.name)), key=lambda e: natural_key(e.name)
        )
    yield from (folder / entry.name for entry in entries if entry.is_file())
    for entry in entries:
        if entry.is_dir():
            yield from _walk(folder / entry.name, above | {folder.resolve()})


def _is_data(name: str) -> bool:
    is_note = name.lower().startswith(("readme", "license", "licence"))
    return not (
        name.startswith((".", "~$", "__MACOSX", "_temporary", "_SUCCESS"))
        or name.endswith(_UNFINISHED)
        or is_note
    )


def folder_name(file: Path) -> str:
    """Also of a file that was named without its folder."""
    name = file.parent.name
    return name if name not in ("", "..") else file.parent.resolve().name
