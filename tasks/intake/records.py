"""Work orders and the asset register, as they stood at the last ingest."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.reading import RECORDS, Records, records_in
from wearcast.tasks.intake.arrivals import settled_files
from wearcast.tasks.intake.settled_tables import SettledTable
from wearcast.tasks.readers.records import Attribute, Event
from wearcast.tasks.remote import fetched
from wearcast.tasks.settings.machinery import Machinery, role_of
from wearcast.tasks.store import parquet
from wearcast.tasks.store.workspace import Workspace

log = logging.getLogger("wearcast")

EVENTS = pa.schema(
    {
        "asset": pa.string(),
        "event": pa.string(),
        "time": pa.float64(),
        "clock": pa.string(),
        "age": pa.float64(),
        "whole_day": pa.bool_(),
        "mode": pa.string(),
        "last_working": pa.float64(),
        "problem": pa.string(),
        "component": pa.string(),
        "label": pa.string(),
        "wear": pa.float64(),
    }
)
ATTRIBUTES = pa.schema(
    {"asset": pa.string(), "name": pa.string(), "word": pa.string(), "number": pa.float64()}
)
STORED = {
    "events": (Event, EVENTS),
    "installations": (Event, EVENTS),
    "open_orders": (Event, EVENTS),
    "attributes": (Attribute, ATTRIBUTES),
}


def local_path(workspace: Workspace, name: str, warn: Callable[[str], None] = log.warning) -> Path:
    """The file or folder of the setting data.`name`, fetched first if it lies elsewhere."""
    data = workspace.settings.data
    mirror = workspace.state / "sources" / name
    source = getattr(data, name)
    return fetched(source, workspace.folder_with(source), mirror, data, whole=name in RECORDS, warn=warn)


def record_paths(workspace: Workspace) -> dict[str, Path]:
    return {name: workspace.store / "ingested" / f"{name}.parquet" for name in STORED}


def fresh_records(workspace: Workspace) -> tuple[Records, set[Path]]:
    """From the user's files, which are returned too."""
    data = workspace.settings.data
    remarks: list[str] = []
    paths = {name: local_path(workspace, name, remarks.append) for name in RECORDS if getattr(data, name)}
    for name, path in paths.items():
        if not path.is_file():
            remedy = "Create it with the line `asset,event,time`" if name == "events" else "Correct the path"
            raise InputError(f"{path} does not exist. {remedy}, or unset data.{name}.")
    settled = settled_files(workspace, paths.values(), "seen-tables")
    tables = {
        name: SettledTable(workspace, name, path, settled[path].stamp if path in settled else None)
        for name, path in paths.items()
    }
    records = records_in({name: table.cells for name, table in tables.items()}, data)
    for table in tables.values():
        table.keep()
    doubts = [table.warning for table in tables.values() if table.warning]
    return replace(records, warnings=[*doubts, *remarks, *records.warnings]), {
        path.resolve() for path in paths.values()
    }


def store_records(workspace: Workspace, records: Records) -> None:
    header = {
        "warnings": list(map(workspace.without_root, records.warnings)),
        "has_states": records.has_states,
    }
    for name, path in record_paths(workspace).items():
        rows = [
            replace(row, problem=workspace.without_root(row.problem))
            if getattr(row, "problem", None)
            else row
            for row in getattr(records, name)
        ]
        parquet.write_records(path, rows, STORED[name][1], header if name == "events" else None)


def stored_records(workspace: Workspace) -> Records:
    """The first release stored events alone."""
    paths = {
        name: path for name, path in record_paths(workspace).items() if path.exists() or name == "events"
    }
    stored: dict[str, Any] = {
        name: parquet.read_records(path, STORED[name][0]) for name, path in paths.items()
    }
    header = parquet.read_header(paths["events"])
    return Records(**stored, warnings=header.get("warnings", ()), has_states=header.get("has_states", False))


def machinery_of(workspace: Workspace) -> Machinery:
    """For assets whose kind is known. It is asked for in every batch, so the register is read only once."""
    path = record_paths(workspace)["attributes"]
    return Machinery(workspace.settings, _machinery_cells(path) if path.exists() else ())


@parquet.cached_until_modified
def _machinery_cells(path: Path) -> list[Attribute]:
    return [cell for cell in parquet.read_records(path, Attribute) if role_of(cell.name)]
