"""What the small tables beside the readings share: their rows, and how their cells and times are read."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.opening import read_bytes
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.tables import checked, parse_cells
from wearcast.tasks.readers.tables.cells import Cells, Column, is_missing, matches
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.readers.tables.typed import frame_cells
from wearcast.tasks.readers.times import Times, read_times
from wearcast.tasks.readers.vocabulary import asset_likeness
from wearcast.tasks.settings.reading import ReadOptions

UNREADABLE = "unreadable"
MOST_SPELLINGS = 10
VOCABULARY = 3  # a word in this many rows is the plant's own, and no slip of the pen


@dataclass(frozen=True)
class Event:
    asset: str
    event: str  # one of EVENTS, or UNREADABLE; `open` for an order that is not done
    time: float | None = None  # None: at the last reading
    clock: Clock = "age"
    age: float | None = None  # where a work order gives a counter beside its date
    whole_day: bool = False  # it has a date, but no time of day
    mode: str | None = None
    last_working: float | None = None  # on the same clock as `time`
    is_final: bool = False  # later readings are known to be of the failed part
    problem: str | None = None
    component: str | None = None  # of the machine that `asset` names. None: all of it
    label: str | None = None  # of an open order, as it is shown
    wear: float | None = None  # of the part that came out


@dataclass(frozen=True)
class Attribute:
    asset: str
    name: str
    word: str | None = None
    number: float | None = None


def record_cells(data: Path | pd.DataFrame, name: str, options: ReadOptions) -> Cells | None:
    """None for an empty file. It need not be written like the readings, so their options are a second try."""
    if isinstance(data, pd.DataFrame):
        return checked(frame_cells(data, f"the {name} DataFrame"), options) if len(data) else None
    return parse_record_cells(read_bytes(data, options.limits), data, options)


def parse_record_cells(content: bytes, data: Path, options: ReadOptions) -> Cells | None:
    if not content.strip():
        return None
    stated = replace(options, time=None, wear=None)
    plain = replace(stated, delimiter=None, decimal=None, sheet=None)
    with suppress(UnicodeDecodeError):
        content.decode()
        plain = replace(plain, encoding=None)
    try:
        cells = parse_cells(content, data, plain, every_row=True)
    except InputError:
        lines = content.split(b"\n")
        unclosed = [k for k, line in enumerate(lines) if line.count(b'"') % 2]
        if len(unclosed) != 1 or content.startswith((b"PK", b"PAR1")):
            cells = parse_cells(content, data, stated, every_row=True)
        else:
            row = unclosed[0]
            lines[row] = lines[row].replace(b'"', b"")
            cells = parse_cells(b"\n".join(lines), data, plain, every_row=True)
            cells.warnings.append(
                f"{data}, row {row + 1}: a quotation mark that is not closed is passed over."
            )
    if not cells.named:
        raise InputError(f"{data} has no header. Add a first row that names the columns.")
    return cells if len(cells.lines) else None


def asset_column(names: Sequence[str]) -> str | None:
    """None unless one heading is plainly the asset's."""
    best = max(map(asset_likeness, names), default=0)
    candidates = [name for name in names if asset_likeness(name) == best > 0]
    return candidates[0] if len(candidates) == 1 else None


def record_numbers(cells: Cells, column: Column, asset: str, options: ReadOptions) -> NumberReader:
    """With the readings' decimal mark, if the table does not settle its own."""
    try:
        (reader := NumberReader(cells, None, (asset,))).read(column)
    except InputError:
        return NumberReader(cells, options.decimal, (asset,))
    return reader


def record_times(cells: Cells, column: Column | None, asset: str, options: ReadOptions) -> Times:
    """A few cells that are spelt unlike the rest, and would put all in doubt, are unreadable."""
    if column is None:
        return Times(np.full(len(cells.lines), np.nan), np.zeros(len(cells.lines), bool))
    try:
        return _all_times(cells, column, asset, options)
    except InputError as doubt:
        text = column.text()
        spellings = pc.replace_substring_regex(text, r"\d+", "9").to_numpy(zero_copy_only=False)
        is_filled = ~is_missing(text)
        is_odd = is_filled
        times = record_times(cells, None, asset, options)
        for spelling, _ in Counter(spellings[is_filled]).most_common(MOST_SPELLINGS):
            fewer = is_odd & (spellings != spelling)
            with suppress(InputError):
                blanked = replace(column, values=pc.if_else(fewer, None, text), stored=None)
                times = _all_times(cells, blanked, asset, options)
                is_odd = fewer
        if is_odd.sum() >= VOCABULARY:
            raise
        cells.warnings.append(str(doubt))
        return replace(times, unreadable=times.unreadable | is_odd)


def _all_times(cells: Cells, column: Column, asset: str, options: ReadOptions) -> Times:
    if holds_dates(column) or matches(column.text(), r"\d+:\d\d(:.*)?").any():
        numbers = NumberReader(cells, None, (asset,))
    elif not (read := (numbers := record_numbers(cells, column, asset, options)).read(column)).is_numeric:
        return Times(read.values, read.unreadable)
    return read_times([column], numbers, options, np.arange(len(cells.lines)))


def given(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
