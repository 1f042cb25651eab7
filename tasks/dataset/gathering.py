"""Blocks from files in any order, gathered into batches of whole assets. DuckDB sorts what exceeds memory."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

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


@dataclass(frozen=True)
class Gathered:
    """All that the files hold under one name."""

    key: Key
    blocks: list[tuple[str, Block]]  # each with its file


def gathered_by(connection: DuckDBPyConnection, blocks: str) -> Iterator[list[Gathered]]:
    """`blocks` is a query for blocks with their `origin` and `read_from`."""
    query = f'FROM ({blocks}) ORDER BY origin, asset, "values"[1], read_from, source'
    return _batches(
        row
        for batch in connection.sql(query).to_arrow_reader(512)
        for row in zip(
            batch["origin"].to_pylist(), batch["read_from"].to_pylist(), blocks_in(batch), strict=True
        )
    )


def _batches(rows: Iterable[Filed]) -> Iterator[list[Gathered]]:
    def size(asset: Gathered) -> int:
        return sum(len(block.values) + VALUES_PER_BLOCK for _, block in asset.blocks)

    for origin, own in groupby(rows, key=lambda row: row[0]):
        assets = (
            Gathered((origin, name), [(file, block) for _, file, block in blocks])
            for name, blocks in groupby(own, key=lambda row: row[2].asset)
        )
        yield from batched(assets, ASSETS_PER_BATCH, size, VALUES_PER_BATCH)


class Shelf:
    """Holds blocks in memory while they are few, and from then on in a database in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._shapes: list[tuple[str, Shape]] = []
        self._held: list[Filed] = []
        self._size = 0
        self._database: DuckDBPyConnection | None = None

    def add(self, origin: str, file: str, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._shapes.append((block.source, Shape.of(origin, block)))
            self._held.append((origin, file, block))
            self._size += len(block.values) if block.is_series else 0  # a table was in memory whole already
            if self._size > (VALUES_PER_BATCH if self._database else VALUES_IN_MEMORY):
                self._spill()

    def shapes(self, unread: Collection[str]) -> list[Shape]:
        """Without the `unread` sources, which failed part of the way."""
        return [shape for source, shape in self._shapes if source not in unread]

    def batches(self, unread: Collection[str]) -> Iterator[list[Gathered]]:
        if self._database is None:
            return _batches(sorted((row for row in self._held if row[2].source not in unread), key=_place))
        self._spill()
        self._database.register("unread", pa.table({"source": pa.array(list(unread), pa.string())}))
        return gathered_by(self._database, "FROM blocks ANTI JOIN unread USING (source)")

    def close(self) -> None:
        if self._database:
            self._database.close()

    def _spill(self) -> None:
        import duckdb

        if self._database is None:
            offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
            self._database = duckdb.connect(
                self.folder / "blocks.duckdb", config={**offline, "memory_limit": SORT_MEMORY}
            )
            self._database.execute("SET enable_progress_bar = false; SET force_compression = 'uncompressed'")
        table = block_table("", (block for _, _, block in self._held))
        for k, name in enumerate(("origin", "read_from")):
            table = table.append_column(name, pa.array([row[k] for row in self._held], pa.string()))
        self._database.register("more", table)
        self._database.execute(
            "CREATE TABLE IF NOT EXISTS blocks AS FROM more LIMIT 0; INSERT INTO blocks FROM more"
        )
        self._held, self._size = [], 0


def _place(row: Filed) -> tuple[str, str, float, str]:
    origin, file, block = row
    return origin, block.asset, block.values[0] if len(block.values) else float("inf"), file
