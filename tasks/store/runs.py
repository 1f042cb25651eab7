"""What each logged evaluation was made from, so that it can be made again.

The merged fleet and its lives are journalled as the rows that came and went since the run before, so the
record grows with the readings and not with the number of runs times the readings.
"""

import json
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import copy_file, replacing
from wearcast.tasks.store.assets import assets_path
from wearcast.tasks.store.differences import changed_lives, difference, difference_in_readings
from wearcast.tasks.store.journal import ROWS_PER_GROUP, Journal
from wearcast.tasks.store.parquet import (
    add_header,
    database,
    digest,
    naming_damage,
    read_footer,
    read_header,
    reading,
    remove_others,
    scan,
    write_table,
    writing,
)
from wearcast.tasks.store.workspace import Workspace

# The files under store/ that an evaluation reads. Each has a column `asset`.
INPUTS = ("fleet", "assets")
RUN = "journal run"
PRESENT = "journal present"
WHOLE_BEYOND = 4  # times its last size, a file is copied whole, which is far quicker than comparing it
SCHEMA = pa.schema(
    {
        "run": pa.int64(),
        **dict.fromkeys(("made_at", "model", "model_version", "release", "as_of"), pa.string()),
    }
    | dict.fromkeys(("settings", "silent", "ended", "inputs"), pa.string())
)
_AS_JSON = ("settings", "silent", "ended", "inputs")


@dataclass(frozen=True)
class Run:
    run: int
    made_at: str
    model: str  # its digest
    model_version: str
    release: str  # of wearcast
    as_of: str | None
    settings: Mapping[str, Any]
    silent: Mapping[str, str]  # the notes that came from the clock
    ended: list[tuple[str, int]] = field(default_factory=list)  # asset and life, in service until this run
    # For each of INPUTS: its header, and the last run that holds it whole.
    inputs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def token(self) -> str:
        """Tells this run from one of the same number in a restored or copied log."""
        return digest(self.run, self.made_at)


def _journal(workspace: Workspace, name: str) -> Journal:
    return Journal(workspace.store / "forecasts" / "inputs" / name)


def model_folder(workspace: Workspace, model: str) -> Path:
    return workspace.store / "forecasts" / "inputs" / "models" / model[:20]


def read_run(workspace: Workspace, number: int) -> Run | None:
    """None for a run of the first release, which kept no inputs."""
    for path in _journal(workspace, "runs").files(number, number):
        with reading(path) as file:
            for row in file.read().filter(pc.field("run") == number).to_pylist():
                return Run(**row | {name: json.loads(row[name]) for name in _AS_JSON})
    return None


def asset_headers(workspace: Workspace) -> dict[int, dict[str, Any]]:
    """By run: the header that assets.parquet had, which says how age was counted."""
    headers = {}
    for path in _journal(workspace, "runs").files():
        with reading(path) as file:
            for row in file.read(["run", "inputs"]).to_pylist():
                headers[row["run"]] = json.loads(row["inputs"])["assets"]["header"]
    return headers


def record_run(workspace: Workspace, run: Run) -> Run:
    """It counts once the log has a file of its number. Until then the next run writes over it."""
    before = read_run(workspace, run.run - 1)
    with database(spill=workspace.state / "spill") as connection:
        copy = before and _copy_path(workspace, "assets", before)
        changed = changed_lives(connection, copy, assets_path(workspace)) if copy else None
        inputs = {name: _record_input(connection, workspace, name, run, before, changed) for name in INPUTS}
    run = replace(run, inputs=inputs)
    row = vars(run) | {name: json.dumps(getattr(run, name)) for name in _AS_JSON}
    write_table(_journal(workspace, "runs").path_for(run.run), pa.Table.from_pylist([row], SCHEMA))
    return run


def tidy_runs(workspace: Workspace, newest: int) -> None:
    for name in ("runs", *INPUTS):
        _journal(workspace, name).compact(newest)


def forget_older_copies(workspace: Workspace, run: Run) -> None:
    remove_others(workspace.state / "journalled", (_copy_path(workspace, name, run) for name in INPUTS))


def rebuild_inputs(workspace: Workspace, run: Run, store: Path) -> None:
    """Write the files as they stood at `run` into another store."""
    for name, kept in run.inputs.items():
        since = kept["whole_at"]
        if not (whole := _whole_path(workspace, name, since)).exists():
            raise InputError(f"{whole.parent.parent} has lost run {run.run}. Restore it from a backup.")
        rows = f'SELECT *, true AS "{PRESENT}", {since} AS "{RUN}" FROM {scan(whole)}'
        if changes := _journal(workspace, name).files(since + 1, run.run):
            rows += f' UNION ALL BY NAME FROM {scan(changes)} WHERE "{RUN}" BETWEEN {since + 1} AND {run.run}'
        query = f"""
            SELECT * EXCLUDE ("{RUN}", "{PRESENT}") FROM ({rows})
            GROUP BY ALL HAVING arg_max("{PRESENT}", "{RUN}") ORDER BY ALL"""
        with naming_damage([whole, *changes]), database(spill=store / "spill") as connection:
            batches = connection.sql(query).to_arrow_reader(ROWS_PER_GROUP)
            _write(store / f"{name}.parquet", _columns(whole), batches, kept["header"])


def _record_input(
    connection: duckdb.DuckDBPyConnection,
    workspace: Workspace,
    name: str,
    run: Run,
    before: Run | None,
    changed: set[str] | None,
) -> dict[str, Any]:
    path = workspace.store / f"{name}.parquet"
    target = _journal(workspace, name).path_for(run.run)
    columns = _columns(path)
    whole = _whole_path(workspace, name, run.run)
    for leftover in (target, whole):
        leftover.unlink(missing_ok=True)
    copy = _copy_with(workspace, name, before, columns)
    if not (before and copy) or read_footer(path).num_rows > WHOLE_BEYOND * read_footer(copy).num_rows:
        whole_at = run.run
        copy_file(path, whole)
    else:
        whole_at = before.inputs[name]["whole_at"]
        if not copy.samefile(path) and changed != set():
            is_whole_fleet = name == "fleet" and changed is None
            schema = columns.append(pa.field(PRESENT, pa.bool_())).append(pa.field(RUN, pa.int64()))
            with naming_damage([path]):
                query = (
                    difference_in_readings(connection, copy, path)
                    if is_whole_fleet
                    else difference(copy, path, changed)
                )
                rows = connection.sql(f"SELECT *, {run.run} FROM ({query})")
                _write(target, schema, rows.to_arrow_reader(ROWS_PER_GROUP), {})
    with replacing(_copy_path(workspace, name, run)) as temporary:
        try:
            os.link(path, temporary)  # the store replaces its files, so a link keeps this state for free
        except OSError:
            shutil.copyfile(path, temporary)
    return {"whole_at": whole_at, "header": read_header(path)}


def _whole_path(workspace: Workspace, name: str, run: int) -> Path:
    return Journal(_journal(workspace, name).folder / "whole").path_for(run)


def _copy_with(workspace: Workspace, name: str, run: Run | None, columns: pa.Schema) -> Path | None:
    """The file as it stood at `run`. If it is lost or has other columns, today's is recorded whole."""
    with suppress(InputError):
        if run and name in run.inputs and _columns(copy := _copy_path(workspace, name, run)) == columns:
            return copy
    return None


def _copy_path(workspace: Workspace, name: str, run: Run) -> Path:
    return workspace.state / "journalled" / f"{name}-{run.token}.parquet"


def _columns(path: Path) -> pa.Schema:
    with reading(path) as file:
        return file.schema_arrow.remove_metadata()


def _write(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch], header: dict) -> None:
    with writing(path, schema) as writer:
        for batch in batches:
            writer.write_batch(batch.rename_columns(schema.names).cast(schema))
        add_header(writer, header)
