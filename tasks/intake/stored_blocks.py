"""All the stored blocks, for a merge to read.

A file an hour leaves each asset a block an hour, and a merge pays for every block. So from time to time the
small ones are joined, into a file under .wearcast/ that stands in for their parts while those stay the same.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
from duckdb import DuckDBPyConnection

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.batches import Progress, batched
from wearcast.tasks.core.release import release
from wearcast.tasks.dataset.gathering import RECORDINGS, Gathered, gathered_by
from wearcast.tasks.dataset.joining import joined, parted
from wearcast.tasks.store import blocks
from wearcast.tasks.store.assets import assets_path
from wearcast.tasks.store.parquet import QUICK, add_header, among, digest, read_header, scan, writing
from wearcast.tasks.store.sources import Entry, catalogue_path
from wearcast.tasks.store.workspace import Workspace

JOIN_FROM = 16  # files of small blocks, for the average asset
SMALL = 1000  # values in the average block of a part
SCHEMA = blocks.SCHEMA.append(pa.field("origin", pa.string())).append(pa.field("read_from", pa.string()))


@dataclass(frozen=True)
class StoredBlocks:
    connection: DuckDBPyConnection
    workspace: Workspace
    parts: Sequence[Path]  # those that the joined blocks do not stand for
    joined: dict  # the header of their file, or nothing

    @property
    def query(self) -> str:
        """SQL for the blocks, with their `origin` and the name of the file that they were `read_from`."""
        self.connection.register("no_blocks", blocks.SCHEMA.empty_table())  # has fields that older parts lack
        stored = f"(FROM no_blocks UNION ALL BY NAME FROM {scan(self.parts)})" if self.parts else "no_blocks"
        loose = f"""
            SELECT b.*, origin, CASE WHEN kind = 'rows' THEN file ELSE '{RECORDINGS}' END AS read_from
            FROM {stored} AS b JOIN {scan(catalogue_path(self.workspace))} USING (part, source)"""
        return f"{loose} UNION ALL BY NAME FROM {scan(joined_path(self.workspace))}" if self.joined else loose

    def gathered(self, names: Collection[str] | None = None) -> Iterator[list[Gathered]]:
        query = self.query if names is None else f"FROM ({self.query}) WHERE {among('asset', names)}"
        for batch in gathered_by(self.connection, query, self.workspace.state / "spill"):
            yield [parted(asset, self.joined["files"]) for asset in batch] if self.joined else batch


def joined_path(workspace: Workspace) -> Path:
    return workspace.state / "joined.parquet"


def open_stored_blocks(
    connection: DuckDBPyConnection,
    workspace: Workspace,
    entries: Sequence[Entry],
    parts: Sequence[Path],
    progress: Progress,
) -> StoredBlocks:
    contents = _contents(entries, parts)
    header = {}
    with suppress(InputError):
        header = read_header(joined_path(workspace))
    if header.get("release") != release() or not header["parts"].items() <= contents.items():
        header = {}
        joined_path(workspace).unlink(missing_ok=True)
    loose = [part for part in parts if part.stem not in header.get("parts", ())]
    if len(entries) >= JOIN_FROM and (small := _worth_joining(connection, workspace, loose)):
        progress("Joining small files", 0, 1)
        covered = header.get("parts", {}) | {part.stem: contents[part.stem] for part in small}
        header = _join(StoredBlocks(connection, workspace, small, header), covered)
        progress("Joining small files", 1, 1)
    return StoredBlocks(
        connection, workspace, [one for one in loose if one.stem not in header.get("parts", ())], header
    )


def _contents(entries: Sequence[Entry], parts: Sequence[Path]) -> dict[str, str]:
    """For each part, a digest of its files that still count."""
    sources = defaultdict(list)
    for entry in entries:
        sources[entry.part].append(entry.source)
    return {part.stem: digest(sources[_ingested_as(part)]) for part in parts}


def _ingested_as(part: Path) -> str:
    """The name of a part of features goes on to tell how they were extracted."""
    return part.stem.partition("-")[0]


def _worth_joining(connection: DuckDBPyConnection, workspace: Workspace, parts: Sequence[Path]) -> list[Path]:
    """Not those that are new since the last merge: a file that keeps growing would undo each joining."""
    if not (merged := assets_path(workspace)).exists():
        return []
    settled = [part for part in parts if part.stat().st_mtime_ns <= merged.stat().st_mtime_ns]
    ((names, files, assets),) = connection.sql(f"""
        WITH facts AS MATERIALIZED (
            SELECT part, asset, size, source FROM ({StoredBlocks(connection, workspace, settled, {}).query})
        ), small AS (SELECT part FROM facts GROUP BY part HAVING avg(size) < {SMALL})
        SELECT list(DISTINCT part), count(DISTINCT (asset, source)), count(DISTINCT asset)
        FROM facts SEMI JOIN small USING (part)""").fetchall()
    names = set(names or ())
    return [part for part in settled if _ingested_as(part) in names] if files >= JOIN_FROM * assets else []


def _join(stored_blocks: StoredBlocks, covered: dict[str, str]) -> dict:
    """Returns the header of the new file."""
    numbers = {file: number for number, file in enumerate(stored_blocks.joined.get("files", ()))}
    rows = (
        (asset.key[0], file, block)
        for batch in stored_blocks.gathered()
        for asset in batch
        for file, block in joined(asset, lambda file: numbers.setdefault(file, len(numbers)))
    )
    with writing(joined_path(stored_blocks.workspace), SCHEMA, QUICK) as writer:
        for group in batched(rows, 10_000, lambda row: len(row[2].values), blocks.VALUES_PER_GROUP):
            origins, files, own = zip(*group, strict=True)
            writer.write_table(pa.table([*blocks.stored_table("", own).columns, origins, files], SCHEMA))
        add_header(writer, header := {"release": release(), "parts": covered, "files": list(numbers)})
    return header
