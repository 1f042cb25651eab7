"""What an instrument writes above its samples: settings, comments and the channels' names.

No vendor's layout is known here. The samples are the long run of lines that begin with a number, the names
are the nearest line above them that has a word for each column, and all else above them describes them.
"""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, replace

from wearcast.tasks.core.names import column_key
from wearcast.tasks.readers.recordings.axis import is_axis_name
from wearcast.tasks.readers.tables.delimited import split_text
from wearcast.tasks.readers.vocabulary import UNITS, is_word
from wearcast.tasks.settings.reading import ReadOptions

MOST_PREAMBLE_LINES = 5000
RUN_LINES = 100  # four in five of so many lines must be samples, for the first of them to be one
HEADER_REACH = 3  # lines above the samples, not counting empty ones
MOST_SPARE_NAMES = 2  # such as `Comment`, over no cells
_BEGINNING_OF_SAMPLE = r"[ \t,;|\"']*(?:[+-]?[.,]?\d|[+-]?(?i:nan|inf)\b)"
_SAMPLE = re.compile(_BEGINNING_OF_SAMPLE)
_OTHER_LINE = re.compile(rf"^(?!{_BEGINNING_OF_SAMPLE}).+$", re.MULTILINE)
_COMMENT_MARK = re.compile(r"\s*(?:[#%!]+(?![,;\t])|//|;(?=[^;]*$))\s*")
_CAPTION = re.compile(r"^[A-Za-z ]+:\s+")  # as in `# Columns: t, x, y`
_UNIT_WORDS = UNITS | {"volt", "volts", "second", "seconds"}


@dataclass(frozen=True)
class SplitText:
    table: str  # the names, any units and the samples, each on the line where it was
    delimiter: str
    preamble: list[str]  # with spaces for the delimiter
    segments: int  # more than 1 where the preamble comes again among the samples


def split_preamble(text: str, file: str, options: ReadOptions) -> SplitText | None:
    """None for an ordinary table, which has at most a header and units above it, and no comment."""
    lines = re.sub(r"\r\r?\n?", "\n", text).split("\n")
    start = _first_sample(lines[:MOST_PREAMBLE_LINES])
    above = {k: line for k, line in enumerate(lines[:start]) if re.search(r"\w", line)}
    if len(above) <= 2 and not any(map(_COMMENT_MARK.match, above.values())):
        return None

    first_rows = list(filter(_SAMPLE.match, lines[start : start + RUN_LINES]))
    grid = split_text("\n".join(first_rows).encode(), file, replace(options, encoding="utf-8"))
    delimiter = grid.delimiter or ","
    width = Counter(len(_cells(row, delimiter)) for row in first_rows).most_common(1)[0][0]
    header = _header(dict(list(above.items())[-HEADER_REACH:]), delimiter, width)
    body, repeats = _without_repeats("\n".join(lines[start:]), above, header, delimiter)

    # A name over no cell at all would make every row look cut short.
    most_cells = max(width, 1 + max(line.count(delimiter) for line in body.split("\n")))
    head = [_joined(header[k][:most_cells], delimiter) if k in header else "" for k in range(start)]
    first_keys = Counter(_key(line, delimiter) for line in repeats)
    return SplitText(
        table="\n".join([*head, body]),
        delimiter=delimiter,
        preamble=[" ".join(_cells(line, delimiter)) for line in [*above.values(), *repeats]],
        segments=1 + min(first_keys.values(), default=0),
    )


def _first_sample(lines: list[str]) -> int:
    """0 if there is no such run. A date among the settings begins with a number too, in another shape."""
    filled = [k for k, line in enumerate(lines) if line.strip()]
    for place, k in enumerate(filled):
        if _SAMPLE.match(lines[k]):
            run = [lines[later] for later in filled[place : place + RUN_LINES]]
            shapes = [_shape(line) for line in run if _SAMPLE.match(line)]
            if len(shapes) >= 0.8 * len(run) and shapes.count(shapes[0]) > len(shapes) / 4:
                return k
    return 0


def _shape(line: str) -> tuple[int, int]:
    """How many cells it has, and how many marks of a date or a time of day."""
    delimiter = next((mark for mark in "\t;|," if mark in line), None)
    return len(line.split(delimiter)), len(re.findall(r"\d[-/:]\d", line))


def _cells(line: str, delimiter: str) -> list[str]:
    """Without empty ones at the end. A unit in brackets stays with its name."""
    if delimiter == " " and '"' not in line:
        return re.split(r"\s+(?![\s(\[])", line.strip())
    text = line.strip(" ") if delimiter == " " else line
    cells = [
        cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _joined(cells: list[str], delimiter: str) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter=delimiter, lineterminator="").writerow(cells)
    return line.getvalue()


def _header(lines: dict[int, str], delimiter: str, width: int) -> dict[int, list[str]]:
    """The names and any units, by the number of their line."""
    labels = {k: cells for k, line in lines.items() if (cells := _labels(line, delimiter, width))}
    if not labels:
        return {}
    *others, last = labels
    if not _are_units(labels[last]):
        return {last: _numbered(labels[last])}
    if others and not _are_units(labels[others[-1]]):
        return {others[-1]: _numbered(labels[others[-1]]), last: labels[last]}
    return {}


def _labels(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line's cells, if they could head the columns. A comment may part them in its own way."""
    mark = _COMMENT_MARK.match(line)
    if mark:
        line = _CAPTION.sub("", line[mark.end() :])
    for separator in [*",;\t", delimiter] if mark else [delimiter]:
        cells = _cells(line, separator)
        spare = 0 if mark or separator == " " or width == 1 else MOST_SPARE_NAMES
        if width <= len(cells) <= width + spare and _are_names(cells[:width]):
            return cells
    cells = _cells(line, " ")
    is_list_of_axes = len(cells) == width and any(is_axis_name(cell) or len(cell) == 1 for cell in cells)
    return cells if mark and is_list_of_axes and _are_names(cells) else None


def _are_names(cells: list[str]) -> bool:
    """Beside a time, channels may have numbers for names."""
    filled = list(filter(None, cells))
    if not filled or filled[0].endswith(":") or (len(cells) == 1 and re.search(r"[:=*]|^\[", cells[0])):
        return False
    is_numbered = is_axis_name(cells[0]) and all(cell.isdigit() for cell in filled[1:])
    return is_numbered or (len(filled) >= len(cells) - 1 and all(map(is_word, filled)))


def _are_units(cells: list[str]) -> bool:
    """`A, B, C` are names, though two of them are also units."""
    keys = [column_key(cell) for cell in cells if cell]
    are_known = [key in _UNIT_WORDS for key in keys[len(keys) > 1 :]]
    is_bracketed = all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in cells if cell)
    return is_bracketed or (all(are_known) and (len(keys) > 1 or keys[0] == "g"))


def _numbered(names: list[str]) -> list[str]:
    """Where each channel has a time column of its own, their name repeats."""
    return [f"{name} {k + 1}" if k and name and name == names[0] else name for k, name in enumerate(names)]


def _key(line: str, delimiter: str) -> str:
    return re.split(rf"[:={re.escape(delimiter)}]", line.strip(), maxsplit=1)[0]


def _without_repeats(
    body: str, above: dict[int, str], header: dict[int, list[str]], delimiter: str
) -> tuple[str, list[str]]:
    """A file of several segments repeats its settings. A header that changes stays, and is then refused."""
    keys = {_key(line, delimiter) for k, line in above.items() if k not in header}
    headers = {above[k] for k in header}
    repeats = []

    def blanked(line: re.Match[str]) -> str:
        if line[0] in headers or (line[0].strip() and _key(line[0], delimiter) in keys):
            repeats.append(line[0])
            return ""
        return line[0]

    return _OTHER_LINE.sub(blanked, body), repeats
