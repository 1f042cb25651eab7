"""Blocks from files in any order, gathered into batches of whole assets. DuckDB sorts what exceeds memory."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from wearcast.tasks.core.batches import batched
from wearcast.tasks.dataset.blocks import Block, Shape, block_table, blocks_in

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Key = tuple[str, str]  # origin and name: history and fleet may both number their assets from 1
Filed = tuple[str, str, Block]  # origin, the name that messages give the file, and a block of it

RECORDINGS = "the recordings"  # stands for the file of a block of features
ASSETS_PER_BATCH = 250
VALUES_PER_BATCH = 1_000_000
VALUES_PER_BLOCK = 300  # what the Python objects of one block weigh, in values
VALUES_IN_MEMORY = 10_000_000
SORT_MEMORY = "500MB"
BLOCKS_AT_A_TIME = 256
ROWS_PER_INSERT = 20_000
LISTS = {"values": np.float64, "lines": np.int64}  # the fields of a block that hold its numbers


@dataclass(frozen=True)
class Gathered:
    """All that the files hold under one name."""

    key: Key
    blocks: list[tuple[str, Block]]  # each with its file


def gathered_by(connection: DuckDBPyConnection, blocks: str, folder: Path) -> Iterator[list[Gathered]]:
    """`blocks` is a query for blocks with their `origin` and `read_from`. They are sorted in `folder`."""
    with closing(_Sorter(folder)) as sorter:
        for batch in connection.sql(blocks).to_arrow_reader(BLOCKS_AT_A_TIME):
            sorter.add(batch)
        yield from _batches(sorter.in_order())


def _batches(rows: Iterable[Filed]) -> Iterator[list[Gathered]]:
    def size(asset: Gathered) -> int:
        return sum(len(block.values) + VALUES_PER_BLOCK for _, block in asset.blocks)

    for origin, own in groupby(rows, key=lambda row: row[0]):
        assets = (
            Gathered((origin, name), [(file, block) for _, file, block in blocks])
            for name, blocks in groupby(own, key=lambda row: row[2].asset)
        )
        yield from batched(assets, ASSETS_PER_BATCH, size, VALUES_PER_BATCH)


class _Sorter:
    """DuckDB runs out of memory sorting rows that hold long lists. So the numbers wait in a plain file."""

    def __init__(self, folder: Path) -> None:
        import duckdb

        folder.mkdir(parents=True, exist_ok=True)
        self._numbers = TemporaryFile(dir=folder)  # noqa: SIM115
        offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
        bounded = {"memory_limit": SORT_MEMORY, "temp_directory": str(folder / "blocks")}
        self._database = duckdb.connect(config={**offline, **bounded})
        self._database.execute("SET enable_progress_bar = false")
        self._waiting: list[pa.RecordBatch] = []
        self._is_empty = True

    def add(self, batch: pa.RecordBatch) -> None:
        for name in LISTS:
            numbers = batch[name].flatten().to_numpy(zero_copy_only=False)
            sizes = batch[name].value_lengths().fill_null(0).to_numpy()
            starts = np.cumsum(sizes) - sizes
            places = self._numbers.seek(0, os.SEEK_END) + numbers.itemsize * starts
            self._numbers.write(numbers.data)
            batch = batch.drop_columns(name).append_column(f"{name}_at", pa.array(places))
            batch = batch.append_column(f"{name}_size", pa.array(sizes))
            if name == "values":
                first = np.full(len(sizes), np.inf)
                first[sizes > 0] = numbers[starts[sizes > 0]]
                batch = batch.append_column("first", pa.array(first))
        self._waiting.append(batch)
        if sum(map(len, self._waiting)) > ROWS_PER_INSERT:
            self._insert()

    def in_order(self) -> Iterator[Filed]:
        self._insert()
        if self._is_empty:
            return
        query = 'FROM blocks ORDER BY origin, asset, "first", read_from, source'
        for batch in self._database.sql(query).to_arrow_reader(BLOCKS_AT_A_TIME):
            blocks = blocks_in(batch, *(self._read(batch, name) for name in LISTS))
            yield from zip(batch["origin"].to_pylist(), batch["read_from"].to_pylist(), blocks, strict=True)

    def close(self) -> None:
        self._database.close()
        self._numbers.close()

    def _insert(self) -> None:
        if self._waiting:
            self._database.register("more", pa.Table.from_batches(self._waiting))
            verb = "CREATE TABLE blocks AS" if self._is_empty else "INSERT INTO blocks"
            self._database.execute(f"{verb} FROM more")
            self._waiting = []
            self._is_empty = False

    def _read(self, batch: pa.RecordBatch, name: str) -> Iterator[np.ndarray]:
        for place, size in zip(
            batch[f"{name}_at"].to_pylist(), batch[f"{name}_size"].to_pylist(), strict=True
        ):
            self._numbers.seek(place)
            yield np.frombuffer(self._numbers.read(8 * size), LISTS[name])


class BlockBuffer:
    """Holds blocks in memory while they are few, and from then on in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._shapes: list[tuple[str, Shape]] = []
        self._held: list[Filed] = []
        self._size = 0
        self._sorter: _Sorter | None = None

    def add(self, origin: str, file: str, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._shapes.append((block.source, Shape.of(origin, block)))
            self._held.append((origin, file, block))
            self._size += len(block.values) if block.is_series else 0  # a table was in memory whole already
            if self._size > (VALUES_PER_BATCH if self._sorter else VALUES_IN_MEMORY):
                self._spill()

    def shapes(self, unread: Collection[str]) -> list[Shape]:
        """Without the `unread` sources, which failed part of the way."""
        return [shape for source, shape in self._shapes if source not in unread]

    def batches(self, unread: Collection[str]) -> Iterator[list[Gathered]]:
        rows = self._spill().in_order() if self._sorter else sorted(self._held, key=place_of)
        return _batches(row for row in rows if row[2].source not in unread)

    def close(self) -> None:
        if self._sorter:
            self._sorter.close()

    def _spill(self) -> _Sorter:
        self._sorter = self._sorter or _Sorter(self.folder)
        table = block_table("", (block for _, _, block in self._held))
        for k, name in enumerate(("origin", "read_from")):
            table = table.append_column(name, pa.array([row[k] for row in self._held], pa.string()))
        for batch in table.to_batches():
            self._sorter.add(batch)
        self._held = []
        self._size = 0
        return self._sorter


def place_of(row: Filed) -> tuple[str, str, float, str]:
    """In the order in which blocks are merged."""
    origin, file, block = row
    return origin, block.asset, block.values[0] if len(block.values) else float("inf"), file
