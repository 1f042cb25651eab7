"""A part of the store: the blocks of some files, as they were read."""

from collections.abc import Iterable
from pathlib import Path

from wearcast.tasks.core.batches import batched
from wearcast.tasks.dataset.blocks import SCHEMA, Block, block_table
from wearcast.tasks.store.parquet import writing

VALUES_PER_GROUP = 1_000_000


def write_blocks(path: Path, part: str, blocks: Iterable[Block]) -> None:
    with writing(path, SCHEMA) as writer:
        for group in batched(blocks, 10_000, lambda block: len(block.values), VALUES_PER_GROUP):
            writer.write_table(block_table(part, group))
