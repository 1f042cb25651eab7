"""A database's rows as an Arrow table, in their order and with their numbers as numbers."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from math import isfinite
from typing import Any

import pyarrow as pa

from wearcast.tasks.core.limits import Limits

ROWS_PER_FETCH = 100_000


def result_table(names: list[str], rows: Iterable[Sequence[Any]], what: str, limits: Limits) -> pa.Table:
    limits.check_columns(what, len(names))
    chunks: list[list[pa.Array]] = [[] for _ in names]
    size = 0
    rows = iter(rows)
    while batch := list(islice(rows, ROWS_PER_FETCH)):
        for column, cells in zip(chunks, zip(*batch, strict=True), strict=True):
            column.append(_array(cells))
            size += column[-1].nbytes
        limits.check_size(what, size)
    return pa.table([_concatenated(column) for column in chunks], names=names)


def _array(cells: Sequence[Any]) -> pa.Array:
    if any(isinstance(cell, Decimal) for cell in cells):
        cells = [_number(cell) if isinstance(cell, Decimal) else cell for cell in cells]
    with suppress(pa.ArrowException, OverflowError):
        array = pa.array(cells)
        if pa.types.is_primitive(array.type) or array.type in (pa.string(), pa.null()):
            return array
    return _texts(cells)


def _number(value: Decimal) -> int | float:
    """With no decimal places it may be an asset's number, whose digits must all stay."""
    return int(value) if value.as_tuple().exponent == 0 else float(value)


def _concatenated(chunks: list[pa.Array]) -> pa.Array:
    """SQLite lets a column hold anything."""
    kinds = {chunk.type for chunk in chunks} - {pa.null()}
    if kinds == {pa.int64(), pa.float64()}:
        kinds = {pa.float64()}
    if len(kinds) > 1:
        return pa.concat_arrays([_texts(chunk.to_pylist()) for chunk in chunks])
    kind = kinds.pop() if kinds else pa.string()
    return pa.concat_arrays([pa.array([], kind), *(chunk.cast(kind, safe=False) for chunk in chunks)])


def _texts(cells: Sequence[Any]) -> pa.Array:
    return pa.array([None if cell is None else _text(cell) for cell in cells], pa.string())


def _text(cell: Any) -> str:
    """Among words, 1.825 is written 1825e-3: that has no mark which could be taken for thousands."""
    if not (isinstance(cell, float) and isfinite(cell)):
        return str(cell)
    sign, digits, exponent = Decimal(repr(cell)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
