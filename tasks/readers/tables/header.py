"""Finding the table in a grid: its header below any title, and its first row below any units."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from wearcast.models.core.arrays import Ints
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, quoted, setting, unescape_formula
from wearcast.tasks.readers.tables.account import HEADER
from wearcast.tasks.readers.tables.cells import Cells, Column, flags, matches
from wearcast.tasks.readers.tables.remarks import without_remarks
from wearcast.tasks.readers.vocabulary import is_known_name, is_value, is_word
from wearcast.tasks.settings.reading import ReadOptions

HEAD_ROWS = 120
MOST_TITLE_ROWS = 20
MOST_PREAMBLE_ROWS = 5000


def find_table(grid: Cells, options: ReadOptions, every_row: bool = False) -> Cells:
    """`grid` has every row of a file or sheet as text. The result has its data rows under their names."""
    filled = np.zeros(len(grid.lines), np.int32)
    for column in grid.columns:
        filled += flags(pc.not_equal(column.text(), ""))
    rows = np.flatnonzero(filled)
    if not len(rows):
        raise InputError(f"{grid.file} is empty.")
    head = grid.texts(rows[:HEAD_ROWS])
    numeric = _value_columns(head)
    top = _header_row(head, numeric, options)
    preamble = []
    if (top is None or _known_names(head[top], options) < 2) and (late := _late_header(grid, rows, options)):
        preamble = grid.texts(rows[:late])
        rows = rows[late:]
        head = grid.texts(rows[:HEAD_ROWS])
        numeric = _value_columns(head)
        top = 0
    start = top + 1 if every_row and top is not None else _first_data_row(head, numeric, top)
    header = head[top] if top is not None else [""] * len(grid.columns)
    units = head[top + 1] if top is not None and start > top + 1 else [""] * len(header)
    body = without_remarks(grid, rows[start:], header, units, numeric, has_footer=not every_row)
    grid.account.count("empty", len(grid.lines) - len(preamble) - len(rows))
    grid.account.count(HEADER, len(preamble) + min(start, len(rows)))
    grid.account.count("comments or footer", len(rows[start:]) - len(body))
    table = grid.take(body) if len(body) < len(grid.lines) else grid
    table.named = top is not None
    table.preamble = [" ".join(row).strip() for row in preamble + head[: start if top is None else top]]
    if table.named and table.delimiter:
        _mark_uneven_rows(table, header)
    table.columns = _named(table, header, units)
    return table


def _value_columns(head: list[list[str]]) -> list[int]:
    """The columns that hold numbers or dates."""
    with_values = [row for row in head if any(map(is_value, row))]
    body = with_values[len(with_values) // 2 :]
    return [
        k
        for k in range(len(head[0]))
        if sum(bool(is_value(row[k])) for row in body) > sum(is_word(row[k]) for row in body)
    ]


def _header_row(head: list[list[str]], numeric: list[int], options: ReadOptions) -> int | None:
    """The first of the rows that best label the columns."""
    used = [k for k in range(len(head[0])) if any(row[k] for row in head[len(head) // 2 :])]
    best = (0, 0, 0)
    top = None
    data_rows = 0
    for index, row in enumerate(head):
        words = sum(is_word(row[k]) for k in numeric)
        if numeric and not words:
            # `Rate, 1000` in a title looks like data, so a few such rows may come before a header.
            data_rows += all(is_value(row[k]) for k in numeric)
            if data_rows > MOST_TITLE_ROWS or (data_rows and best[0] >= len(used) - 1 and best[1] > 1):
                break
            continue
        known = _known_names(row, options)
        labels_all = words == len(numeric) or (words == len(numeric) - 1 > 0 and not row[numeric[0]])
        score = (sum(bool(row[k]) for k in used), min(known, 2), words)
        if score > best and (known + labels_all > 1 or (not data_rows and (known or labels_all))):
            best = score
            top = index
    return top


def _known_names(row: list[str], options: ReadOptions) -> int:
    wanted = {column_key(name) for name in (options.asset, options.time, *(options.wear or ())) if name}
    return sum(bool(cell) and (column_key(cell) in wanted or is_known_name(cell)) for cell in row[:50])


def _late_header(grid: Cells, rows: Ints, options: ReadOptions) -> int:
    """Where the header is among `rows`, below a long preamble; else 0. It must have two known names."""
    places = np.arange(MOST_TITLE_ROWS, min(len(rows) - 1, MOST_PREAMBLE_ROWS))
    has_digit = np.zeros(min(len(rows), MOST_PREAMBLE_ROWS + 1), bool)
    for column in grid.columns[:50]:
        has_digit |= matches(column.take(rows[: len(has_digit)]).text(), r"[+-]?[.,]?\d.*")
    for place in places[~has_digit[places] & has_digit[places + 1]]:
        if _known_names(grid.texts(rows[place : place + 1])[0], options) >= 2:
            # Settings each have a name of their own, unlike the rows of another table.
            keys = {key for key in grid.columns[0].take(rows[:place]).text().to_pylist() if is_word(key)}
            return int(place) if len(keys) > place / 2 else 0
    return 0


def _first_data_row(head: list[list[str]], numeric: list[int], top: int | None) -> int:
    """Past a units row or a rule under the header."""
    if top is None:
        full = (k for k, row in enumerate(head) if not any(is_word(row[c]) or not row[c] for c in numeric))
        first = next(full, 0)
        while first and not any(map(is_word, head[first - 1])):
            first -= 1
        return first
    start = top + 1
    while numeric and start < min(top + 3, len(head) - 1):
        cells = [head[start][k] for k in numeric]
        if any(is_value(cell) and not re.fullmatch(r"1(/\D+)?", cell) for cell in cells):
            break
        if not any(map(is_word, cells)) and "".join(head[start]).strip("-"):
            break
        start += 1
    return start


def _mark_uneven_rows(table: Cells, header: list[str]) -> None:
    """A cell too many shifts its row's values. Rows may stop early where their last cells are empty."""
    last = max(k for k, name in enumerate(header) if name)
    for column in table.columns[last + 1 :]:
        for line in table.lines[flags(pc.not_equal(column.text(), ""))]:
            table.broken[int(line)] = (
                "the row has more cells than the header has names. Name every column, and quote cells that "
                f"hold a {quoted(table.delimiter)}, or check {setting('delimiter')}"
            )
    short = np.flatnonzero(flags(table.columns[last].values.is_null()))
    table.ends_short = short.tolist() == [len(table.lines) - 1] and len(table.lines) > 1
    if len(short) and not table.ends_short:
        table.warnings.append(
            f"{table.where(short[0])} ({len(short):,} in all): fewer cells than the header has names. "
            "The last columns are taken to be empty."
        )


def _named(table: Cells, header: list[str], units: list[str]) -> list[Column]:
    """A column without a name, such as a row counter, is left out of a table that has names."""
    if not table.named:
        return [column for column in table.columns if flags(pc.not_equal(column.text(), "")).any()]
    header = [_uncommented(header[0], table), *header[1:]]
    columns = [
        replace(column, name=unescape_formula(" ".join(name.split())), unit=_unit(unit))
        for column, name, unit in zip(table.columns, header, units, strict=True)
    ]
    for k, column in enumerate(columns):
        if not column.name and not table.broken and flags(pc.not_equal(column.text(), "")).any():
            table.account.leave(f"column {k + 1}", "it has no name")
            if k:
                table.warnings.append(f"{table.file}: column {k + 1} has no name and is left out.")
    return [column for column in columns if column.name]


def _uncommented(name: str, table: Cells) -> str:
    """`% load` is a name, unless the lines above it are such comments too."""
    found = re.match(r"([#%]+|//)\s*(\w.*)", name)
    if not found:
        return name
    mark, rest = found.groups()
    is_comment = (
        re.match(r"#\s|//", name)
        or is_known_name(rest)
        or table.delimiter == " "
        or any(line.startswith(mark) for line in table.preamble)
    )
    return rest if is_comment else name


def _unit(cell: str) -> str:
    return cell.strip("()[] -")
