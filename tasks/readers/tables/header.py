"""Finding the table in a grid: below any title, between its header and any footer."""

import re
import unicodedata
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from wearcast.models.arrays import Bools, Ints
from wearcast.models.errors import InputError
from wearcast.tasks.readers.names import column_key, listed, quoted, unescape_formula
from wearcast.tasks.readers.options import ReadOptions, setting
from wearcast.tasks.readers.tables.cells import Cells, Column, flags, matches
from wearcast.tasks.readers.vocabulary import MISSING, SUMMARIES, is_known_name

# A number or a date, perhaps with a unit. Loose, since it only tells data from words.
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
VALUE = rf"""[-+−(<>'="]{{0,3}}[.,]?\d.*|(?i:(?:[a-z]{{3,9}},? )?(?:\d\d? )?(?:{_MONTH})[a-z.]* \d.*)"""
_is_value = re.compile(VALUE, re.DOTALL).fullmatch
HEAD_ROWS = 200
MOST_TITLE_ROWS = 20
MOST_FOOTER_ROWS = 12


def find_table(grid: Cells, options: ReadOptions) -> Cells:
    """`grid` has every row of a file or sheet as text. The result has its data rows under their names."""
    filled = np.zeros(len(grid.lines), np.int32)
    for column in grid.columns:
        filled += flags(pc.not_equal(column.text(), ""))
    rows = np.flatnonzero(filled)
    if not len(rows):
        raise InputError(f"{grid.file} is empty.")
    head = _texts(grid, rows[:HEAD_ROWS])
    numeric = _value_columns(head)
    top = _header_row(head, numeric, options)
    start = _first_data_row(head, numeric, top)
    header = head[top] if top is not None else [""] * len(grid.columns)
    units = head[top + 1] if top is not None and start > top + 1 else [""] * len(header)
    body = _without_remarks(grid, rows[start:], header, numeric)
    table = grid.take(body) if len(body) < len(grid.lines) else grid
    table.named = top is not None
    table.preamble = [" ".join(row).strip() for row in head[: start if top is None else top]]
    if table.named and table.delimiter:
        table = _with_uneven_rows_marked(table, header)
    table.columns = _named(table, header, units)
    return table


def _texts(grid: Cells, rows: Ints) -> list[list[str]]:
    columns = [column.take(rows).text().to_pylist() for column in grid.columns]
    return [list(row) for row in zip(*columns, strict=True)]


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not _is_value(unicodedata.normalize("NFKC", cell))


def _value_columns(head: list[list[str]]) -> list[int]:
    """The columns that hold numbers or dates."""
    with_values = [row for row in head if any(map(_is_value, row))]
    body = with_values[len(with_values) // 2 :]
    return [
        k
        for k in range(len(head[0]))
        if sum(bool(_is_value(row[k])) for row in body) > sum(_is_word(row[k]) for row in body)
    ]


def _header_row(head: list[list[str]], numeric: list[int], options: ReadOptions) -> int | None:
    """The first of the rows that best label the columns."""
    wanted = {column_key(name) for name in (options.asset, options.time, *(options.wear or ())) if name}
    used = [k for k in range(len(head[0])) if any(row[k] for row in head[len(head) // 2 :])]
    best, top, data_rows = (0, 0, 0), None, 0
    for index, row in enumerate(head):
        words = sum(_is_word(row[k]) for k in numeric)
        if numeric and not words:
            # `Rate, 1000` in a title looks like data, so a few such rows may come before a header.
            data_rows += all(_is_value(row[k]) for k in numeric)
            if data_rows > MOST_TITLE_ROWS or (data_rows and best[0] >= len(used) - 1 and best[1] > 1):
                break
            continue
        known = sum(bool(cell) and (column_key(cell) in wanted or is_known_name(cell)) for cell in row[:50])
        labels_all = words == len(numeric) or (words == len(numeric) - 1 > 0 and not row[numeric[0]])
        score = (sum(bool(row[k]) for k in used), min(known, 2), words)
        if score > best and (known > 1 or (not data_rows and (known or labels_all))):
            best, top = score, index
    return top


def _first_data_row(head: list[list[str]], numeric: list[int], top: int | None) -> int:
    """Past a units row or a rule under the header."""
    if top is None:
        full = (k for k, row in enumerate(head) if not any(_is_word(row[c]) or not row[c] for c in numeric))
        first = next(full, 0)
        while first and not any(map(_is_word, head[first - 1])):
            first -= 1
        return first
    start = top + 1
    while numeric and start < min(top + 3, len(head) - 1):
        cells = [head[start][k] for k in numeric]
        if any(_is_value(cell) and not re.fullmatch(r"1(/\D+)?", cell) for cell in cells):
            break
        if not any(map(_is_word, cells)) and "".join(head[start]).strip("-"):
            break
        start += 1
    return start


def _without_remarks(grid: Cells, body: Ints, header: list[str], numeric: list[int]) -> Ints:
    """Drop comments, repeats of the header, and the footer."""
    if not numeric or not len(body):
        return body
    first = next((k for k, name in enumerate(header) if name), 0)
    labels = grid.columns[first].take(body).text()
    suspects = np.flatnonzero(matches(grid.columns[numeric[-1]].take(body).text(), r"(?s)(?:[^\d+.-].*)?"))
    names = {column_key(name) for name in header if name}
    starts = [name for name in header if name] + [name.lower() for name in header if name]
    likely = flags(pc.match_substring_regex(labels.take(suspects), "^(?:#|//)"))
    likely |= np.isin(labels.take(suspects).to_numpy(zero_copy_only=False), starts) if starts else False
    keep: Bools = np.ones(len(body), bool)
    for index, row in zip(suspects[likely], _texts(grid, body[suspects[likely]]), strict=True):
        if list(map(column_key, row)) == list(map(column_key, header)):
            keep[index] = False
        elif sum(column_key(cell) in names for cell in row if cell) > 1:
            raise InputError(
                f"{grid.where(body[index])}: a second header, with other columns. "
                "Put each table in a file of its own, and give their folder."
            )
        elif row[first].startswith(("#", "//")) and not any(_is_value(row[k]) for k in numeric if k != first):
            keep[index] = False
    body = body[keep]
    footer = _footer_length(grid, body, first, numeric)
    if footer:
        words = [" ".join(row).strip() for row in _texts(grid, body[-footer:])]
        grid.warnings.append(f"{grid.where(body[-footer])}: left out as a footer: {listed(words, 3)}.")
    return body[: len(body) - footer]


def _footer_length(grid: Cells, body: Ints, first: int, numeric: list[int]) -> int:
    tail = body[-MOST_FOOTER_ROWS - 1 :]
    rows = _texts(grid, tail)
    labels = grid.columns[first].take(body).text()
    gaps = np.flatnonzero(np.diff(tail) > 1)
    set_apart = gaps[-1] + 1 if len(gaps) else len(rows)
    fullest = max((sum(map(bool, row)) for row in rows), default=0)
    for index in range(len(rows) - 1, 0, -1):
        row = rows[index]
        label = next(filter(None, row))
        is_new = _is_word(label) and pc.sum(pc.equal(labels, label)).as_py() <= 1
        summary = column_key(label) in SUMMARIES or label.endswith(":")
        sparse = sum(map(bool, row)) < fullest
        no_values = not any(_is_value(row[k]) for k in numeric) or re.fullmatch(r"\(?\d+ rows?\b.*", label)

        if not (no_values or (is_new and (summary or (sparse and index >= set_apart)))):
            return len(rows) - 1 - index
    return len(rows) - 1


def _with_uneven_rows_marked(table: Cells, header: list[str]) -> Cells:
    """A cell too many shifts its row's values. Rows may stop early where their last cells are empty."""
    last = max(k for k, name in enumerate(header) if name)
    for column in table.columns[last + 1 :]:
        for line in table.lines[flags(pc.not_equal(column.text(), ""))]:
            table.broken[int(line)] = (
                "the row has more cells than the header has names. Name every column, and quote cells that "
                f"hold a {quoted(table.delimiter)}, or check {setting('delimiter')}"
            )
    short = np.flatnonzero(flags(table.columns[last].values.is_null()))
    if short.tolist() == [len(table.lines) - 1] and short[0]:
        table.warnings.append(f"{table.where(short[0])}: the last row is cut short, and is left out.")
        return table.take(np.arange(short[0]))
    if len(short):
        table.warnings.append(
            f"{table.where(short[0])} ({len(short):,} in all): fewer cells than the header has names. "
            "The last columns are taken to be empty."
        )
    return table


def _named(table: Cells, header: list[str], units: list[str]) -> list[Column]:
    """A column without a name, such as a row counter, is left out of a table that has names."""
    if not table.named:
        return [column for column in table.columns if flags(pc.not_equal(column.text(), "")).any()]
    header = [re.sub(r"^#\s+", "", header[0]), *header[1:]]
    columns = [
        replace(column, name=unescape_formula(" ".join(name.split())), unit=_unit(unit))
        for column, name, unit in zip(table.columns, header, units, strict=True)
    ]
    for k, column in enumerate(columns):
        if k and not column.name and not table.broken and flags(pc.not_equal(column.text(), "")).any():
            table.warnings.append(f"{table.file}: column {k + 1} has no name and is left out.")
    return [column for column in columns if column.name]


def _unit(cell: str) -> str:
    return cell.strip("()[] -")
