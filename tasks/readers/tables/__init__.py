"""One table, in any supported form: first as raw cells, then as typed columns."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, quoted, setting, unescape_formula, visible
from wearcast.tasks.core.opening import read_bytes, reading, suffix_of
from wearcast.tasks.readers.clock import locate
from wearcast.tasks.readers.tables.cells import Cells, Column
from wearcast.tasks.readers.tables.dates import holds_dates, read_dates
from wearcast.tasks.readers.tables.delimited import split_text
from wearcast.tasks.readers.tables.header import find_table
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.readers.tables.sheets import read_sheet
from wearcast.tasks.readers.tables.typed import read_json, read_parquet
from wearcast.tasks.settings.reading import ReadOptions

RECORDING_MARKS = (b"RIFF", b"\x93NUMPY", b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"TDSm")
JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")
TABLE_SUFFIXES = (
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".dat",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".parquet",
    ".pq",
    *JSON_SUFFIXES,
)


def read_cells(path: Path, options: ReadOptions) -> Cells:
    return parse_cells(read_bytes(path, options.limits), path, options)


def parse_cells(data: bytes, path: Path, options: ReadOptions) -> Cells:
    """The content tells the form, since many a `.xls` is text."""
    file = str(path)
    if data.startswith(b"\xd0\xcf\x11\xe0") or (data.startswith(b"PK") and suffix_of(path) == ".ods"):
        raise InputError(f"{file} is an .xls, .ods or password-protected workbook. Save it as .xlsx or CSV.")
    if data.startswith(RECORDING_MARKS):
        raise InputError(
            f"{file} is a recording, not a table. Give a folder of recordings for each asset, and set "
            f"{setting('format')} to snapshots."
        )
    if data.startswith(b"PK\x03\x04"):
        with reading(file, "an .xlsx workbook"):
            grid = read_sheet(data, file, options)
        cells = find_table(grid, options)
    elif data.startswith(b"PAR1"):
        with reading(file, "Parquet"):
            cells = read_parquet(data, file, options)
    elif suffix_of(path) in JSON_SUFFIXES or data.lstrip()[:2] == b'{"':
        with reading(file, "JSON Lines"):
            cells = read_json(data, file, options)
    else:
        with reading(file, "delimited text"):
            grid = split_text(data, file, options)
        cells = find_table(grid, options)
    return checked(cells, options)


def checked(cells: Cells, options: ReadOptions) -> Cells:
    options.limits.check_columns(cells.file, len(cells.columns))
    if not cells.columns:
        raise InputError(f"{cells.file} is empty.")
    for key, count in Counter(map(column_key, cells.names)).items():
        if count > 1 and cells.named:
            name = next(name for name in cells.names if column_key(name) == key)
            raise InputError(
                f"{cells.file} has {count} columns named {quoted(name)}. Give each its own name."
            )
    return cells


def read_names(column: Column, cells: Cells) -> pd.Series:
    """Text as it was typed, less outer spaces and the apostrophe that kept it from being a formula."""
    encoded = column.text().dictionary_encode()
    names = encoded.dictionary.to_pylist()
    names = [unescape_formula(name) for name in names] if cells.delimiter else names
    # A no-break space pasted into one cell must not make a second asset of a name that is also there.
    known = set(names)
    names = [plain if (plain := visible(name)) in known else name for name in names]
    return pd.Series(pd.array(names, dtype="str").take(encoded.indices.to_numpy()))


def read_frame(
    path: Path, options: ReadOptions | None = None, text: Sequence[str] = ("asset",)
) -> pd.DataFrame:
    """Any small table, with each column as float64, timestamps or text. A cell that does not fit is an error.

    Columns named in `text` stay text and take that spelling. Timestamps are in UTC where their zone is
    known. The index holds the row numbers of the file.
    """
    options = options or ReadOptions()
    cells = read_cells(path, options)
    if not cells.named:
        raise InputError(f"{path} has no header. Add a first row that names the columns.")
    for line, cause in cells.broken.items():
        raise InputError(f"{path}, row {line}: {cause}.")
    labels = {found: name for name in text if (found := find_column(name, cells.names))}
    numbers = NumberReader(cells, options.decimal, tuple(labels))
    frame = {
        labels.get(c.name, c.name): read_names(c, cells) if c.name in labels else _typed(c, numbers, options)
        for c in cells.columns
    }
    for warning in cells.warnings:
        logging.getLogger("wearcast").warning(warning)
    return pd.DataFrame(frame).set_axis(cells.lines)


def _typed(column: Column, numbers: NumberReader, options: ReadOptions) -> pd.Series:
    cells = numbers.cells
    if holds_dates(column):
        instants = read_dates(column, cells, options.day_first)
        seconds, clock = locate(
            instants.seconds, instants.zoned, options.timezone, cells.file, cells.warnings
        )
        values = pd.to_datetime(np.round(seconds * 1e6), unit="us", utc=clock == "utc")
        unreadable, kind = np.isnan(seconds) & (instants.unreadable | ~np.isnan(instants.seconds)), "date"
    else:
        read = numbers.read(column)
        if not read.is_numeric:
            return read_names(column, cells)
        values, unreadable, kind = read.values, read.unreadable, "number"
    for row in np.flatnonzero(unreadable)[:1]:
        raise InputError(
            f"{cells.where(row)}: {quoted(column.cell(row))} in column {quoted(column.name)} is not a "
            f"{kind}. Correct it or leave the cell empty."
        )
    return pd.Series(values)
