"""Forms that name their columns and type their cells: Parquet, JSON and DataFrames."""

import json
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.encoding import to_utf8
from wearcast.tasks.core.names import column_key, quoted
from wearcast.tasks.readers.tables.cells import Cells, Column
from wearcast.tasks.readers.tables.sheets import mixed_column
from wearcast.tasks.settings.reading import ReadOptions


def read_parquet(data: bytes, file: str, options: ReadOptions) -> Cells:
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(pa.BufferReader(data))
    options.limits.check_columns(file, about.num_columns)
    groups = [about.row_group(k) for k in range(about.num_row_groups)]
    parts = [group.column(k) for group in groups for k in range(about.num_columns)]
    # A constant column packs to nothing, so only the size counts here, not the ratio.
    size = sum(max(8 * part.num_values, part.total_uncompressed_size) for part in parts)
    options.limits.check_size(file, size)
    paths = [about.schema.column(k).path for k in range(about.num_columns)]
    table = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=paths).read(use_threads=False)
    table.validate(full=True)
    chunks = [chunk for column in table.columns for chunk in column.chunks]
    options.limits.check_size(file, size + sum(map(_repeated_text_size, chunks)))
    named = zip(table.column_names, table.columns, strict=True)
    columns = [_typed_column(name, values) for name, values in named if not name.startswith("__index_level")]
    return Cells(file, columns, np.arange(1, table.num_rows + 1))


def parquet_pieces(source: IO[bytes], file: str, options: ReadOptions, rows: int) -> Iterator[Cells]:
    """Nothing, if one piece would hold it all."""
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(source)
    options.limits.check_columns(file, about.num_columns)
    rows = max(rows * 8 // max(about.num_columns, 8), 1)
    if about.num_rows <= rows:
        return
    options.limits.check_size(file, 8 * about.num_rows)
    for group in map(about.row_group, range(about.num_row_groups)):
        options.limits.check_size(file, group.total_byte_size)
    paths = [about.schema.column(k).path for k in range(about.num_columns)]
    parquet = pyarrow.parquet.ParquetFile(source, read_dictionary=paths, pre_buffer=False, buffer_size=2**20)
    done = 0
    for batch in parquet.iter_batches(rows, use_threads=False):
        batch.validate(full=True)
        options.limits.check_size(file, sum(map(_repeated_text_size, batch.columns)))
        named = zip(batch.column_names, batch.columns, strict=True)
        columns = [
            _typed_column(name, cells) for name, cells in named if not name.startswith("__index_level")
        ]
        yield Cells(file, columns, np.arange(done + 1, done + batch.num_rows + 1))
        done += batch.num_rows


def _repeated_text_size(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type) or pa.types.is_primitive(chunk.type.value_type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def _typed_column(name: str, values: pa.Array | pa.ChunkedArray) -> Column:
    name = " ".join(name.split())
    kind = values.type
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    if pa.types.is_nested(kind) or pa.types.is_duration(kind) or isinstance(kind, pa.BaseExtensionType):
        return mixed_column(name, values.to_pylist())
    if pa.types.is_decimal(kind) and (kind.scale or kind.precision <= 18):  # a longer whole number is a name
        kind = pa.float64() if kind.scale else pa.int64()
    is_value = pa.types.is_primitive(kind) and not pa.types.is_time(kind) and not pa.types.is_null(kind)
    values = values.cast(kind if is_value else pa.large_string())
    if pa.types.is_floating(kind):
        values = pc.if_else(pc.is_nan(values), None, values)
    values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    return Column(name, values)


def frame_cells(frame: pd.DataFrame, file: str) -> Cells:
    """Named levels of the index count as columns. Rows are numbered from 0, as `iloc` does."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = []
    for name, series in (frame.reset_index(levels) if levels else frame).items():
        try:
            columns.append(_typed_column(str(name), pa.array(series, from_pandas=True)))
        except (pa.ArrowException, OverflowError, UnicodeError):
            columns.append(mixed_column(str(name), series.astype(object).where(series.notna(), None)))
    return Cells(file, columns, np.arange(len(frame)))


def read_json(data: bytes, file: str, options: ReadOptions) -> Cells:
    """JSON Lines, or one array of records."""
    warnings: list[str] = []
    data = to_utf8(data, file, options.encoding, warnings.append)
    cells = _uniform_lines(data, file) or _any_records(data.decode(), file, options)
    cells.warnings = warnings
    return cells


def _uniform_lines(data: bytes, file: str) -> Cells | None:
    """The quick way, for flat records, one to a line, whose fields keep their types."""
    import pyarrow.json

    try:
        first = json.loads(data[: data.find(b"\n")])
        # Left to itself, Arrow takes a name that looks like a date for one.
        schema = pa.schema([(key, pa.string()) for key, value in first.items() if isinstance(value, str)])
        table = pyarrow.json.read_json(
            pa.BufferReader(data),
            pyarrow.json.ReadOptions(use_threads=False),
            pyarrow.json.ParseOptions(explicit_schema=schema),
        )
    except (ValueError, AttributeError, RecursionError, pa.ArrowException):
        return None
    is_flat = not any(pa.types.is_nested(kind) or pa.types.is_temporal(kind) for kind in table.schema.types)
    if (
        not is_flat
        or set(table.column_names) != set(first)
        or table.num_rows != data.rstrip().count(b"\n") + 1
    ):
        return None
    return Cells(file, [_typed_column(key, table[key]) for key in first], np.arange(1, table.num_rows + 1))


def _any_records(text: str, file: str, options: ReadOptions) -> Cells:
    records: list[tuple[int, Any]] = []
    if text.lstrip().startswith("["):
        records = list(enumerate(json.loads(text), 1))
    else:
        for number, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
            try:
                records += [(number, json.loads(line))] if line.strip() else []
            except ValueError:
                raise InputError(
                    f"{file}, row {number}: {quoted(line)} is not valid JSON. Put one record on each line."
                ) from None
    names: dict[str, str] = {}
    rows = []
    for number, record in records:
        if not isinstance(record, dict):
            raise InputError(f'{file}, row {number}: expected a record such as {{"asset": "A", "time": 1}}.')
        fields = _flatten(record)
        rows.append({names.setdefault(column_key(key), key): value for key, value in fields})
        if len(rows[-1]) < len(fields):
            raise InputError(f"{file}, row {number}: two fields have the same name. Rename one.")
        options.limits.check_columns(file, len(names))
    options.limits.check_unpacked(file, len(text), 8 * len(names) * len(rows))
    columns = [mixed_column(" ".join(key.split()), [row.get(key) for row in rows]) for key in names.values()]
    return Cells(file, columns, np.array([number for number, _ in records], np.int64))


def _flatten(record: dict[str, Any], prefix: str = "") -> list[tuple[str, Any]]:
    fields = []
    for key, value in record.items():
        fields += _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]
    return fields
