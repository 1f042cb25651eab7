"""Recordings kept as a table: a column for each channel."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.encoding import to_utf8
from wearcast.tasks.core.names import listed, quoted, setting
from wearcast.tasks.core.opening import reading
from wearcast.tasks.readers.recordings.axis import SHORTEST_RAMP, is_axis_name, is_time
from wearcast.tasks.readers.recordings.content import Content, unnamed
from wearcast.tasks.readers.recordings.preamble import split_preamble
from wearcast.tasks.readers.recordings.stated_rate import stated_rate
from wearcast.tasks.readers.tables import RECORDING_MARKS, parse_cells
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.readers.tables.dates import holds_dates, read_dates
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.readers.vocabulary import time_likeness
from wearcast.tasks.settings.reading import ReadOptions

_NAME = re.compile(rb"[A-Za-z_][\w ()/\[\].-]*")
_NOT_TEXT = (b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", *RECORDING_MARKS)


def read_table(data: bytes, path: Path, options: ReadOptions) -> Content:
    return read_plain(data, options) or _read_any(data, path, options)


def read_plain(data: bytes, options: ReadOptions, width: int | None = None, skip: int = 0) -> Content | None:
    """The quick way, for bare numbers with decimal points under at most a plain header.

    Where the file has the expected `width`, the first `skip` columns are not even converted.
    """
    lines = data[:4096].split(b"\n", 3)
    if len(lines) < 4 or options.decimal == "," or options.delimiter or options.encoding:
        return None
    # Without a fraction such as 0.5, a comma or a point may mean something else.
    if not re.search(rb"(?<![\d.])0\.\d|\d\.(\d\d?|\d{4,})\b|\.\d+[eE]", lines[1] + b" " + lines[2]):
        return None
    delimiter = next((mark for mark in (b"\t", b";") if mark in lines[1]), b",")
    first = [cell.strip() for cell in lines[0].split(delimiter)]
    named = all(_NAME.fullmatch(cell) and cell.lower() not in (b"nan", b"na", b"inf") for cell in first)
    names = [cell.decode() for cell in first] if named else [f"ch{k + 1}" for k in range(len(first))]
    if len(set(names)) < len(names) or len(names) > options.limits.columns or width not in (None, len(names)):
        return None
    wanted = names[skip:]
    if width and not named:
        from wearcast.tasks.readers.recordings.decimals import read_decimals

        if (columns := read_decimals(data, delimiter, width, skip)) is not None:
            return Content(dict(zip(wanted, columns, strict=True)), named)
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, skip_rows=int(named)),
            pyarrow.csv.ParseOptions(delimiter=delimiter.decode(), quote_char=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, pa.float64()), include_columns=wanted
            ),
        )
    except pa.ArrowInvalid:
        return None
    return Content({name: table[name].to_numpy() for name in wanted}, named)


def _read_any(data: bytes, path: Path, options: ReadOptions) -> Content:
    cells = _cells_below_preamble(data, path, options)
    for line, cause in cells.broken.items():
        raise InputError(f"{path}, row {line}: {cause}.")
    if cells.delimiter == "," and len(cells.columns) == 2 and not cells.named and not options.delimiter:
        _refuse_decimal_commas([column.text().to_pylist() for column in cells.columns], path)
    numbers = NumberReader(cells, options.decimal)
    channels = {}
    words = []
    for k, column in enumerate(cells.columns):
        name = column.name or f"ch{k + 1}"
        if column.is_text and is_axis_name(name) and not pc.any(pc.not_equal(column.text(), "")).as_py():
            continue  # the times were not saved
        if holds_dates(column):
            seconds = read_dates(column, cells, options.day_first).seconds
            channels["time (s)"] = seconds - seconds[0]
        elif (read := numbers.read(column)).is_numeric:
            for row in np.flatnonzero(read.unreadable)[:1]:
                cells.warnings.append(f"{cells.where(row)}: {quoted(column.cell(row))} is not a number.")
            lacks_unit = column.unit and time_likeness(name) and not is_time(name)
            channels[f"{name} ({column.unit})" if lacks_unit else name] = read.values
        else:
            words.append(name)
    if words and words[0] == (cells.names[0] or "ch1") and len(cells.lines) < SHORTEST_RAMP:
        raise InputError(f"{path} holds a few lines of text, but no samples. Export it again.")
    content = Content(channels) if cells.named else unnamed(list(channels.values()))
    content.notes = cells.warnings + [f"{path}: {listed(words)} left out: not numbers."] * bool(words)
    # Above a single column, the last title row passes for its name.
    return content.at_rate(stated_rate(cells.preamble + cells.names[:1], str(path)))


def _cells_below_preamble(data: bytes, path: Path, options: ReadOptions) -> Cells:
    if data.startswith(_NOT_TEXT):
        return parse_cells(data, path, options)
    warnings: list[str] = []
    with reading(path, "delimited text"):
        text = to_utf8(data, str(path), options.encoding, warnings.append).decode()
        split = split_preamble(text, str(path), options)
    if split is None:
        return parse_cells(data, path, options)
    known = replace(options, encoding="utf-8", delimiter=split.delimiter)
    cells = parse_cells(split.table.encode(), path, known)
    if split.segments > 1:
        warnings.append(f"{path} holds {split.segments:,} segments, which are read as one recording.")
    cells.preamble = split.preamble + cells.preamble
    cells.warnings = warnings + cells.warnings
    return cells


def _refuse_decimal_commas(columns: list[list[str]], path: Path) -> None:
    whole, fraction = columns
    if all(cell.lstrip("+-").isdigit() for cell in whole) and all(
        re.fullmatch(r"\d*([eE].*)?", c) for c in fraction
    ):
        raise InputError(
            f"{path}: '{whole[0]},{fraction[0]}' could be two channels, or one with a decimal comma. "
            f"Set {setting('delimiter')} to ',' for two, or to ';' for one."
        )
