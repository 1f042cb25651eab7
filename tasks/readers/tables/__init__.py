"""One table, in any supported form: first as raw cells, then as typed columns."""

import unicodedata
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, quoted, setting, unescape_formula, visible
from wearcast.tasks.core.opening import read_bytes, reading, suffix_of
from wearcast.tasks.readers.tables.cells import Cells, Column
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.tables.delimited import split_text
from wearcast.tasks.readers.tables.header import find_table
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


def parse_cells(data: bytes, path: Path, options: ReadOptions, *, every_row: bool = False) -> Cells:
    """The content tells the form, since many a `.xls` is text. `every_row`: there is no footer."""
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
        grid.account.options.add("sheet")
        cells = find_table(grid, options, every_row)
    elif data.startswith(b"PAR1"):
        with reading(file, "Parquet"):
            cells = read_parquet(data, file, options)
    elif suffix_of(path) in JSON_SUFFIXES or data.lstrip()[:2] == b'{"':
        with reading(file, "JSON Lines"):
            cells = read_json(data, file, options)
    else:
        with reading(file, "delimited text"):
            grid = split_text(data, file, options)
        cells = find_table(grid, options, every_row)
    return checked(cells, options)


def checked(cells: Cells, options: ReadOptions) -> Cells:
    options.limits.check_columns(cells.file, len(cells.columns))
    if not cells.columns:
        raise InputError(f"{cells.file} is empty.")
    _tell_time_columns_apart(cells)
    for key, count in Counter(map(column_key, cells.names)).items():
        if count > 1 and cells.named:
            name = next(name for name in cells.names if column_key(name) == key)
            raise InputError(
                f"{cells.file} has {count} columns named {quoted(name)}. Give each its own name."
            )
    cells.account.file = cells.file
    cells.account.columns = list(dict.fromkeys([*cells.names, *cells.account.unused]))
    return cells


def _tell_time_columns_apart(cells: Cells) -> None:
    """Where each tag has its own times, all of them may be headed `Time`."""
    counts = Counter(cells.names)
    for k, (column, following) in enumerate(pairwise(cells.columns)):
        if counts[column.name] > 1 and counts[following.name] == 1 and cells.named and holds_dates(column):
            cells.columns[k] = replace(column, name=f"{following.name} {column.name}")


def read_names(column: Column, cells: Cells) -> pd.Series:
    """Text as it was typed, less outer spaces and the apostrophe that kept it from being a formula."""
    encoded = column.text().dictionary_encode()
    names = [unicodedata.normalize("NFC", name) for name in encoded.dictionary.to_pylist()]
    names = [unescape_formula(name) for name in names] if cells.delimiter else names
    # A no-break space pasted into one cell must not make a second asset of a name that is also there.
    known = set(names)
    names = [plain if (plain := visible(name)) in known else name for name in names]
    return pd.Series(pd.array(names, dtype="str").take(encoded.indices.to_numpy()))
