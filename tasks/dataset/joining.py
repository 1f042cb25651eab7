"""An asset's many small blocks as a few long ones, which merge to the same lives and the same messages.

Only blocks that follow each other in time are joined. Their order and their files matter only where an
asset's rows overlap or go back, and then its joined tables are parted again.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.tasks.dataset.blocks import Block
from wearcast.tasks.dataset.gathering import Gathered, place_of

InFile = tuple[str, Block]

JOINED = ""  # the source of a joined block
# A joined table's `lines` hold three things: the number of the row's file, a bit that is set where a
# piece begins, and 1 + the row's line, or 0 if it has none.
_FILE_SHIFT = 41
_BEGINS = 2**40


def joined(asset: Gathered, number_of: Callable[[str], int]) -> list[InFile]:
    """`number_of` gives each file a number, by which `parted` knows it."""
    runs: list[list[InFile]] = []
    going: dict[object, list[InFile]] = {}  # the open run of the tables, of the marks, and of each series
    is_orderly = _rises(_table_times(asset.blocks))
    for file, block in asset.blocks:
        run = going.get(kind := "table" if _is_table(block) else _layout(block))
        if not (run and (is_orderly or kind != "table") and _may_follow(run[-1][1], block)):
            runs.append(run := [])
            going[kind] = run
        run.append((file, block))
    return [run[0] if len(run) == 1 else (run[0][0], _as_one(run, number_of)) for run in runs]


def parted(asset: Gathered, files: Sequence[str]) -> Gathered:
    """As it is, unless it has joined tables and its rows are not in order."""
    is_joined = [_is_table(block) and block.source == JOINED for _, block in asset.blocks]
    if not any(is_joined) or _rises(_table_times(asset.blocks)):
        return asset
    blocks = [
        piece
        for pair, in_pieces in zip(asset.blocks, is_joined, strict=True)
        for piece in (_pieces(pair[1], files) if in_pieces else [pair])
    ]
    blocks.sort(key=lambda pair: place_of((asset.key[0], pair[0], pair[1])))
    return Gathered(asset.key, blocks)


def _is_table(block: Block) -> bool:
    return bool(block.columns) and not block.is_series


def _layout(block: Block) -> tuple[object, ...]:
    return block.clock, block.columns, block.units, block.topics


def _times(block: Block) -> Floats:
    return block.values[:: len(block.columns) or 1]


def _table_times(blocks: Sequence[InFile]) -> Floats:
    return np.concatenate([np.empty(0), *(_times(block) for _, block in blocks if _is_table(block))])


def _rises(times: Floats) -> bool:
    return bool((times[1:] > times[:-1]).all())


def _may_follow(first: Block, second: Block) -> bool:
    if first.problem or second.problem or _layout(first) != _layout(second):
        return False
    if first.is_series:
        return _rises(np.concatenate([_times(first), _times(second)]))
    # A recording's features are one row, with no line.
    return all(len(one.lines) or len(one.values) == len(one.columns) for one in (first, second))


def _as_one(run: Sequence[InFile], number_of: Callable[[str], int]) -> Block:
    blocks = [block for _, block in run]
    whole = replace(blocks[0], source=JOINED, values=np.concatenate([block.values for block in blocks]))
    if whole.is_series:
        return replace(whole, stop=blocks[-1].stop)
    if not whole.columns:
        return replace(whole, marks=f"[{', '.join(block.marks[1:-1] for block in blocks)}]")
    lines = [
        block.lines if block.source == JOINED else _marked(block, number_of(file)) for file, block in run
    ]
    return replace(whole, lines=np.concatenate(lines))


def _marked(block: Block, file: int) -> Ints:
    lines = (block.lines + 1 if len(block.lines) else np.zeros(1, np.int64)) + (file << _FILE_SHIFT)
    lines[0] += _BEGINS
    return lines


def _pieces(block: Block, files: Sequence[str]) -> Iterator[InFile]:
    numbers = block.lines >> _FILE_SHIFT
    lines = block.lines % _BEGINS - 1
    width = len(block.columns)
    for start, stop in pairwise([*np.flatnonzero(block.lines & _BEGINS).tolist(), len(lines)]):
        values = block.values[start * width : stop * width]
        own = lines[start:stop]
        yield (
            files[numbers[start]],
            replace(block, source=f"piece {start}", values=values, lines=own[own >= 0]),
        )
