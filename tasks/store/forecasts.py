"""The latest forecasts in full, and when they were made."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Forecast
from wearcast.tasks.store.parquet import QUICK, add_header, read_header, reading, writing
from wearcast.tasks.store.workspace import Workspace, read_json, write_json

_ARRAYS = ("rul", "wear", "path", "fan")
CURVES = (*(f"{name}_values" for name in _ARRAYS), "notes")
_BESIDE = ("rank", "inputs", "silence")  # the first release lacks these, and has its rows in order of rank
ASSETS_PER_GROUP = 1000


@dataclass(frozen=True)
class Latest:
    table: pd.DataFrame  # as in fleet.csv
    header: dict  # model and data (their digests), as_of, and any warning about the champion
    inputs: Mapping[str, str]  # digests of all that each forecast was made from
    silent: Mapping[str, str]  # the note of each asset that has gone silent


def latest_path(workspace: Workspace) -> Path:
    return workspace.store / "latest.parquet"


def with_curves(rows: pa.Table, forecasts: Sequence[Forecast]) -> pa.Table:
    for name in _ARRAYS:
        curves = [getattr(forecast, name).ravel() for forecast in forecasts]
        rows = rows.append_column(f"{name}_values", pa.array(curves, pa.list_(pa.float64())))
    return rows.append_column("notes", pa.array([one.notes for one in forecasts], pa.list_(pa.string())))


def write_latest(workspace: Workspace, latest: Latest, curves: Iterable[pa.Table]) -> None:
    """The fleet table, and beside each row the `curves` that the report draws, in the order of those."""
    names = latest.table["asset"].tolist()
    rows = pa.Table.from_pandas(latest.table, preserve_index=False).replace_schema_metadata()
    rows = rows.append_column("rank", pa.array(range(len(names)), pa.int64()))
    for name, texts in (("inputs", latest.inputs), ("silence", latest.silent)):
        rows = rows.append_column(name, pa.array(map(texts.get, names), pa.string()))
    schema = with_curves(rows[:0], []).schema
    ranks = dict(zip(names, range(len(names)), strict=True))
    with writing(latest_path(workspace), schema, QUICK) as writer:
        for some in filter(len, curves):
            own = rows.take([ranks[name] for name in some["asset"].to_pylist()])
            writer.write_table(pa.table([*own.columns, *some.select(CURVES).columns], schema))
        add_header(writer, latest.header)


def read_latest(workspace: Workspace) -> Latest:
    with reading(latest_path(workspace)) as file:
        rows = file.read([name for name in file.schema_arrow.names if name not in CURVES])
    header = read_header(latest_path(workspace))
    if "rank" not in rows.column_names:
        return Latest(rows.to_pandas(), header, {}, {})
    names, inputs, silence = (rows[name].to_pylist() for name in ("asset", "inputs", "silence"))
    silent = {name: note for name, note in zip(names, silence, strict=True) if note}
    table = rows.sort_by("rank").drop_columns(list(_BESIDE)).to_pandas()
    return Latest(table, header, dict(zip(names, inputs, strict=True)), silent)


def read_forecasts(workspace: Workspace, names: Collection[str]) -> Iterator[list[Forecast]]:
    """The latest of these assets, some at a time and in no set order."""
    wanted = pa.array(list(names), pa.string())
    facts = ["asset", "time", "method", "horizon"]
    with reading(latest_path(workspace)) as file:
        for group in range(file.num_row_groups):
            is_wanted = pc.is_in(file.read_row_group(group, ["asset"])["asset"], wanted)
            if pc.any(is_wanted).as_py():
                rows = file.read_row_group(group, [*facts, *CURVES]).filter(is_wanted)
                values = zip(*(column.to_numpy() for column in rows.columns), strict=True)
                yield [
                    Forecast(
                        asset,
                        time,
                        method,
                        rul,
                        wear,
                        horizon,
                        tuple(notes),
                        path.reshape(-1, 4),
                        fan.reshape(-1, 4),
                    )
                    for asset, time, method, horizon, rul, wear, path, fan, notes in values
                ]


def note_evaluated(workspace: Workspace) -> None:
    """Kept apart from the forecasts, whose bytes must not depend on the clock."""
    write_json(workspace.state / "evaluated.json", {"at": datetime.now(UTC).isoformat()})


def evaluated_at(workspace: Workspace) -> datetime | None:
    """When the fleet was last evaluated, whether or not any forecast changed."""
    with suppress(InputError, FileNotFoundError, KeyError):
        return datetime.fromisoformat(read_json(workspace.state / "evaluated.json")["at"])
    path = latest_path(workspace)
    return datetime.fromtimestamp(path.stat().st_mtime, UTC) if path.exists() else None
