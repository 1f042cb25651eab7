"""The catalogue of the user's files, and of the part that holds what was read from each.

Parts never change once written. Replacing the catalogue is what commits an ingest: rows of a part count only
while the catalogue points to them, so a run that is killed earlier leaves the store as it was.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from wearcast.tasks.store.parquet import read_records, write_records
from wearcast.tasks.store.workspace import Workspace

SCHEMA = pa.schema(
    dict.fromkeys(
        ("source", "origin", "file", "kind", "asset", "part", "problem", "roles", "findings"), pa.string()
    )
)


@dataclass(frozen=True)
class Entry:
    source: str  # digest of the file's name and content, and of the options it was read with
    origin: str  # "history" or "fleet": the setting that led to it
    file: str  # its path within that origin
    kind: str  # "rows" or "snapshots"
    asset: str | None = None  # where the path tells
    part: str | None = None
    problem: str | None = None  # why it could not be read
    roles: str | None = None  # of a table, as JSON: the columns chosen for asset, time and wear
    findings: str | None = None  # as JSON: the fields of `FileFindings` that are off their defaults


@dataclass(frozen=True)
class FileFindings:
    """What reading a file showed, kept so that it is still said when the file is not read again."""

    warnings: Sequence[str] = ()
    options: Sequence[str] = ()  # that took effect
    good_rows: int | None = None  # 0 or 1: whether there are any
    unclear_quality: str | None = None

    def as_json(self) -> str:
        return json.dumps({name: value for name, value in vars(self).items() if value or value == 0})


def findings_in(entries: Iterable[Entry]) -> list[FileFindings]:
    """The distinct ones."""
    stored = dict.fromkeys(entry.findings for entry in entries if entry.findings)
    return [FileFindings(**json.loads(text)) for text in stored]


def catalogue_path(workspace: Workspace) -> Path:
    return workspace.store / "ingested" / "sources.parquet"


def parts_folder(workspace: Workspace, kind: str) -> Path:
    return workspace.store / "ingested" / {"rows": "rows", "snapshots": "signals"}[kind]


def parts_of(workspace: Workspace, entries: list[Entry], kind: str) -> list[Path]:
    names = sorted({entry.part for entry in entries if entry.kind == kind and entry.part})
    return [parts_folder(workspace, kind) / f"{name}.parquet" for name in names]


def read_catalogue(workspace: Workspace) -> list[Entry]:
    return read_records(catalogue_path(workspace), Entry)


def write_catalogue(workspace: Workspace, entries: list[Entry]) -> None:
    write_records(catalogue_path(workspace), entries, SCHEMA)
