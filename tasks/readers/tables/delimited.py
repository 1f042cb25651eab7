"""Delimited text to a grid of text cells, one row for each row of the file."""

import csv
import io
import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.csv

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.encoding import to_utf8
from wearcast.tasks.core.names import setting
from wearcast.tasks.readers.tables.cells import Cells, Column
from wearcast.tasks.settings.reading import ReadOptions

# In order of precedence: a comma may also be a decimal mark, and a space part of a date.
DELIMITERS = "\t;|, "
SAMPLE_BYTES = 100_000
SAMPLE_ROWS = 120
LAST_ROWS = 20
LONGEST_ROW = 2**24
COMMENTED_HEADER = re.compile(rb"(?:(?:(?:[#%]|//).*)?\n)*(?:[#%]+|//)( )(.*)\n+(?![#%]|//)(.+)")
csv.field_size_limit(LONGEST_ROW)


def split_text(data: bytes, file: str, options: ReadOptions) -> Cells:
    warnings: list[str] = []
    data = to_utf8(data, file, options.encoding, warnings.append)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    delimiter = options.separator
    if hint := re.match(rb'"?sep=([\t -~])"?\n', data):
        delimiter = delimiter or hint[1].decode()
        data = data[hint.end() - 1 :]
    if not data.strip():
        raise InputError(f"{file} is empty.")
    sample = _sample(data)
    delimiter = delimiter or _find_delimiter(sample)
    padded = b' "' in data and re.search(re.escape(delimiter.encode()) + rb' +"', data) is not None
    if delimiter == " ":
        data = re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", data).replace(b"\t", b" ")
        data = data if b'"' in data else re.sub(rb"  +", b" ", data)
        data = _with_mark_joined(data)
        sample = _sample(data)
    widths = Counter(len(row) for row in _parse(sample, delimiter) if row) or Counter([1])
    width = max(widths, key=lambda count: (widths[count], count))
    options.limits.check_columns(file, max(widths))
    cells = _split(data, file, delimiter, width, options, by_hand=padded)
    cells.warnings = warnings
    return cells


def _with_mark_joined(data: bytes) -> bytes:
    """Between spaces, the mark of `# time wear` would be the first column's name, and shift the others."""
    found = COMMENTED_HEADER.match(data)
    if found and len(found[2].split()) == len(found[3].split()):
        return data[: found.start(1)] + data[found.end(1) :]
    return data


def _sample(data: bytes) -> list[str]:
    end = data.find(b"\n", SAMPLE_BYTES)
    for _ in range(5):  # very wide tables need their first few rows too
        end = data.find(b"\n", end + 1) if end > 0 else end
    lines = [line for line in data[: end if end > 0 else None].decode().split("\n") if line.strip()]
    return _below_long_preamble(lines)[:SAMPLE_ROWS]


def _below_long_preamble(lines: list[str]) -> list[str]:
    """One that would fill the sample is known by its lack of the delimiter that later lines have."""
    if len(lines) <= SAMPLE_ROWS:
        return lines
    mark = _find_delimiter(lines[-LAST_ROWS:])
    has_mark = [mark in line and not line.startswith("#") for line in lines]
    if mark == " " or 2 * sum(has_mark[:SAMPLE_ROWS]) >= SAMPLE_ROWS or not all(has_mark[-LAST_ROWS:]):
        return lines
    return lines[len(lines) - has_mark[::-1].index(False) :]


def _parse(lines: list[str], delimiter: str) -> list[list[str]]:
    """Each line on its own, so that a stray quote spoils no other."""
    return [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines]


def _find_delimiter(lines: list[str]) -> str:
    """The first that splits most of the lines, judged below any title."""
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines]
    is_even = len({line.count(",") for line in bare}) == 1 and "," in bare[0]
    if is_even and not re.search(r"[\t;|]|\d,\d", bare[0]):
        return ","
    body = [line for line in bare if not line.startswith("#")] or bare
    body = body[len(body) // 4 :]
    shares = {mark: sum(mark in line for line in body) / len(body) for mark in DELIMITERS}
    if shares[","] and shares[" "] >= shares[","] and _commas_are_decimal(body, lines[0]):
        return " "
    best = max(shares[mark] for mark in DELIMITERS.strip(" "))
    for mark in DELIMITERS:
        # A mark that every row has inside a name is still missing from the header.
        in_every_line = sum(mark in line for line in lines) >= sum("," in line for line in lines)
        if shares[mark] >= max(0.8 * best, 0.3) and (in_every_line or _heads_table(lines, mark)):
            return mark
    return ","


def _commas_are_decimal(body: list[str], first: str) -> bool:
    """As in `A 10 0,5` under a header without commas."""
    return "," not in first and not any(re.search(r"\D,|,\D|[;\t|]", line) for line in body)


def _heads_table(lines: list[str], mark: str) -> bool:
    """Whether the first line with this mark could be a header, or its fields are all numbers."""
    first = next(line for line in lines if mark in line)
    return not re.search(r"\d,\d", first) or not re.search(r"[^\d\s.,;|eE+-]", first)


def _split(data: bytes, file: str, delimiter: str, width: int, options: ReadOptions, by_hand: bool) -> Cells:
    """Arrow splits the rows of the usual width; Python splits the others, or all if quoting is unusual."""
    odd: dict[int, list[str]] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number - 1] = _parse([row.text], delimiter)[0]
        return "skip"

    names = [str(k) for k in range(width)]
    table = pa.table(dict.fromkeys(names, pa.array([], pa.large_string())))
    if not by_hand:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data if data.endswith(b"\n") else data + b"\n"),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=LONGEST_ROW),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=table.schema),
        )
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    if table.num_rows + len(odd) != lines or (b'"' in data and data.count(b'"') % 2):
        table = table.slice(0, 0)
        odd = dict(enumerate(_parse_strictly(data, file, delimiter)))
    count = table.num_rows + len(odd)
    widest = max([width, *map(len, odd.values())])
    options.limits.check_columns(file, widest)
    options.limits.check_unpacked(file, len(data), 8 * widest * count)
    is_odd = np.zeros(count, bool)
    is_odd[list(odd)] = True
    order = np.argsort(np.argsort(is_odd, kind="stable")) if odd else None
    columns = []
    for k in range(widest):
        # A cell that its row lacks is null, where an empty cell is ''.
        regular = table[k].chunks if k < width else [pa.nulls(table.num_rows, pa.large_string())]
        others = pa.array([row[k] if k < len(row) else None for row in odd.values()], pa.large_string())
        values = pa.concat_arrays([*regular, others])
        columns.append(Column("", values if order is None else values.take(order)))
    return Cells(file, columns, np.arange(1, count + 1), delimiter)


def _parse_strictly(data: bytes, file: str, delimiter: str) -> list[list[str]]:
    """A quote that is never closed would swallow the rows below it."""
    rows: list[list[str]] = []
    text = (
        re.sub(f'" +(?={re.escape(delimiter)}|\n)', '"', data.decode()) if delimiter != " " else data.decode()
    )
    try:
        rows.extend(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(
            f'{file}, row {len(rows) + 1}: a quotation mark (") is not closed at the end of its cell. '
            f"Close or remove it, or check {setting('delimiter')}."
        ) from None
    return rows
