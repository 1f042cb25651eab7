"""Readings as they came from one file, before files are merged: a block of numbers for each asset.

Column names are data here, so parts share one schema whatever the user's files hold.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from wearcast.models.core.arrays import Floats, Ints
from wearcast.tasks.core.batches import batched
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.rows import Rows
from wearcast.tasks.store.parquet import writing

VALUES_PER_GROUP = 1_000_000
SCHEMA = pa.schema(
    {
        "part": pa.string(),
        "source": pa.string(),
        "asset": pa.string(),
        "clock": pa.string(),
        "problem": pa.string(),
        "columns": pa.list_(pa.string()),
        "units": pa.list_(pa.string()),
        "values": pa.list_(pa.float64()),
        "lines": pa.list_(pa.int64()),
    }
)


@dataclass(frozen=True)
class Block:
    source: str
    asset: str
    clock: Clock = "age"
    problem: str | None = None  # then there are no values
    columns: tuple[str, ...] = ()  # `time` first
    values: Floats = field(default_factory=lambda: np.empty(0))  # row after row
    lines: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # in the file, for messages
    units: tuple[str, ...] = ()  # of the columns; empty where the file does not say


def blocks_of(source: str, rows: Rows) -> Iterator[Block]:
    """A column that an asset never fills is left out of its block."""
    names = np.array(["time", *rows.frame.columns.drop(["asset", "time"])], object)
    values = rows.frame[list(names)].to_numpy(np.float64)
    for asset, places in rows.frame.groupby("asset", sort=True).indices.items():
        filled = ~np.isnan(values[places]).all(axis=0)
        lines = np.empty(0, np.int64) if rows.lines is None else np.asarray(rows.lines, np.int64)[places]
        own, units = tuple(names[filled]), tuple(rows.units.get(name, "") for name in names[filled])
        yield Block(source, asset, rows.clock, None, own, values[places][:, filled].ravel(), lines, units)
    for asset, cause in rows.problems.items():
        yield Block(source, asset, problem=cause)


def write_blocks(path: Path, part: str, blocks: Iterable[Block]) -> None:
    with writing(path, SCHEMA) as writer:
        for group in batched(blocks, 10_000, lambda block: len(block.values), VALUES_PER_GROUP):
            writer.write_table(
                pa.Table.from_pylist([{"part": part, **vars(block)} for block in group], SCHEMA)
            )


def blocks_in(batch: pa.RecordBatch) -> Iterator[Block]:
    facts = batch.select(["source", "asset", "clock", "problem", "columns"]).to_pylist()
    for row, values, lines in zip(facts, batch["values"], batch["lines"], strict=True):
        row["columns"] = tuple(row["columns"])
        yield Block(**row, values=np.asarray(values.values), lines=np.asarray(lines.values))


def rows_of(blocks: Iterable[tuple[str, Block]]) -> list[Rows]:
    """Blocks, each with the name that messages give its file, as the readers would have returned them."""
    alike = defaultdict(list)
    for file, block in blocks:
        alike[file, block.clock, block.columns].append(block)
    parts = []
    for (file, clock, columns), group in alike.items():
        values = np.concatenate([block.values for block in group]).reshape(-1, len(columns))
        lines = np.concatenate([block.lines for block in group])
        lengths = [len(block.values) // len(columns) for block in group]
        frame = pd.DataFrame(values, columns=list(columns))
        assets = pd.array([block.asset for block in group], dtype="str")
        frame.insert(0, "asset", assets.repeat(lengths))
        parts.append(Rows(frame, clock=clock, file=file, lines=lines if len(lines) == len(frame) else None))
    return parts
