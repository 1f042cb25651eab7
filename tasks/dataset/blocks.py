"""Readings as they came from one file, before files are merged: a block of numbers for each asset.

Column names are data here, so blocks share one schema whatever the user's files hold.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from wearcast.models.core.arrays import Floats, Ints
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.marks import Mark
from wearcast.tasks.readers.rows import CANONICAL, Rows

SAMPLES_PER_BLOCK = 8192
ENDED = "\nended"  # among the topics of a block whose marks end a life
FLAGS = "\nflags"  # the topic of a series whose 0 and 1 stand for words such as `Off`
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
        "topics": pa.list_(pa.string()),
        "marks": pa.string(),
        "start": pa.float64(),
        "stop": pa.float64(),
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
    topics: tuple[str, ...] = ()  # of the marks
    marks: str = "[]"  # as JSON
    # Only of a series, which is one sensor on a clock of its own: its first and last time.
    start: float | None = None
    stop: float | None = None

    @property
    def is_series(self) -> bool:
        return self.start is not None

    def read_marks(self) -> list[Mark]:
        return [Mark(*mark) for mark in json.loads(self.marks)] if self.topics else []


class Shape(NamedTuple):
    """What some of an asset's blocks look like: enough to make a plan without reading their values."""

    origin: str
    asset: str
    clock: str
    columns: tuple[str, ...]
    units: tuple[str, ...]
    topics: tuple[str, ...]
    size: int  # values
    start: float | None
    stop: float | None

    @classmethod
    def of(cls, origin: str, block: Block) -> "Shape":
        facts = (block.asset, block.clock, block.columns, block.units, block.topics)
        return cls(origin, *facts, len(block.values), block.start, block.stop)


def blocks_of(source: str, rows: Rows) -> Iterator[Block]:
    yield from _series(source, rows) if rows.is_long and len(rows.frame) else _tables(source, rows)
    for asset, marks in rows.marks.items():
        topics = {mark.topic for mark in marks if mark.word}
        topics |= {ENDED for mark in marks if mark.ends_life}
        yield Block(source, asset, rows.clock, topics=tuple(sorted(topics)), marks=json.dumps(marks))
    for asset, cause in rows.problems.items():
        yield Block(source, asset, problem=cause)


def _tables(source: str, rows: Rows) -> Iterator[Block]:
    """A column that an asset never fills is left out of its block."""
    if not len(rows.frame):
        return
    names = np.array(["time", *rows.frame.columns.drop(["asset", "time"])], object)
    values = rows.frame[list(names)].to_numpy(np.float64)
    all_lines = None if rows.lines is None else np.asarray(rows.lines, np.int64)
    all_units = np.array([rows.units.get(name, "") for name in names], object)
    for asset, places in rows.frame.groupby("asset", sort=True).indices.items():
        own = values[places[0] : places[-1] + 1] if places[-1] - places[0] < len(places) else values[places]
        filled = ~np.isnan(own).all(axis=0)
        lines = np.empty(0, np.int64) if all_lines is None else all_lines[places]
        numbers = (own if filled.all() else own[:, filled]).flatten()
        yield Block(
            source, asset, rows.clock, None, tuple(names[filled]), numbers, lines, tuple(all_units[filled])
        )


def _series(source: str, rows: Rows) -> Iterator[Block]:
    pairs = rows.frame[["time", "value"]].to_numpy(np.float64)
    for (asset, sensor), places in rows.frame.groupby(["asset", "sensor"], observed=True).indices.items():
        columns = ("time", f"{sensor}_column" if sensor.lower() in CANONICAL[:2] else sensor)
        units = (rows.units.get("time", ""), rows.units.get(sensor, ""))
        for k in range(0, len(places), SAMPLES_PER_BLOCK):
            own = pairs[places[k : k + SAMPLES_PER_BLOCK]]
            start = float(own[:, 0].min())
            stop = float(own[:, 0].max())
            yield Block(
                source,
                asset,
                rows.clock,
                None,
                columns,
                own.ravel(),
                units=units,
                topics=(FLAGS,) if sensor in rows.flags else (),
                start=start,
                stop=stop,
            )


def block_table(part: str, blocks: Iterable[Block]) -> pa.Table:
    return pa.Table.from_pylist([{"part": part, **vars(block)} for block in blocks], SCHEMA)


def blocks_in(batch: pa.RecordBatch, values: Iterable[Floats], lines: Iterable[Ints]) -> Iterator[Block]:
    """From their other fields, and their numbers. A field that an earlier release did not store is null."""
    names = [one.name for one in fields(Block) if one.name not in ("values", "lines")]
    for row, own_values, own_lines in zip(batch.select(names).to_pylist(), values, lines, strict=True):
        row |= {name: tuple(row[name] or ()) for name in ("columns", "units", "topics")}
        yield Block(**row, values=own_values, lines=own_lines)


def rows_of(blocks: Iterable[tuple[str, Block]]) -> list[Rows]:
    """Blocks of tables, each with the name that messages give its file, as the readers returned them."""
    alike = defaultdict(list)
    for turn, (file, block) in enumerate(blocks):
        alike[file, block.clock, block.columns].append((turn, block))
    names = pd.CategoricalDtype(sorted({block.asset for own in alike.values() for _, block in own}))
    parts = []
    for (file, clock, columns), own in alike.items():
        turns, group = zip(*own, strict=True)
        values = np.concatenate([block.values for block in group]).reshape(-1, len(columns))
        lines = np.concatenate([block.lines for block in group])
        lengths = [len(block.values) // len(columns) for block in group]
        frame = pd.DataFrame(values, columns=list(columns), copy=False)
        assets = pd.Categorical([block.asset for block in group], dtype=names)
        frame.insert(0, "asset", assets.repeat(lengths))
        known = lines if len(lines) == len(frame) else None
        parts.append(Rows(frame, clock=clock, file=file, lines=known, turns=np.repeat(turns, lengths)))
    return parts
