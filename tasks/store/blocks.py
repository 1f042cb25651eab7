"""A part of the store: the blocks of some files, as they were read."""

import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path

import pyarrow as pa

from wearcast.tasks.core.batches import batched
from wearcast.tasks.dataset import blocks as plain
from wearcast.tasks.dataset.blocks import Block, block_table
from wearcast.tasks.store.parquet import writing

VALUES_PER_GROUP = 100_000
# With these, a merge sees which assets have changed without reading any values.
SCHEMA = plain.SCHEMA.append(pa.field("size", pa.int64())).append(pa.field("content", pa.string()))


def write_blocks(path: Path, part: str, blocks: Iterable[Block]) -> None:
    with writing(path, SCHEMA) as writer:
        for group in batched(blocks, 10_000, lambda block: len(block.values), VALUES_PER_GROUP):
            writer.write_table(stored_table(part, group))


def stored_table(part: str, blocks: Sequence[Block]) -> pa.Table:
    sizes = [len(block.values) for block in blocks]
    contents = list(map(_content, blocks))
    return pa.table([*block_table(part, blocks).columns, sizes, contents], SCHEMA)


def _content(block: Block) -> str:
    """Without its source and lines, which change when other assets' rows are added to the same file."""
    facts = [value for name, value in vars(block).items() if name not in ("source", "lines", "values")]
    return hashlib.sha256(repr(facts).encode() + block.values.tobytes()).hexdigest()[:20]
