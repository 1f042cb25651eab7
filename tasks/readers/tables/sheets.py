"""Excel workbooks to a grid of cells."""

import io
import posixpath
import re
import zipfile
from datetime import date, time, timedelta
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.core.names import find_column, listed, setting
from wearcast.tasks.core.opening import check_zip
from wearcast.tasks.readers.tables.cells import Cells, Column
from wearcast.tasks.settings.reading import ReadOptions

BYTES_PER_CELL = 32
_WORKBOOK = "xl/workbook.xml"
_RELATIONS = "xl/_rels/workbook.xml.rels"


def read_sheet(data: bytes, file: str, options: ReadOptions) -> Cells:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    _check_extent(data, file, options.limits)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if options.sheet is None:
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    elif name := find_column(options.sheet, book.sheet_names):
        names = [name]
    else:
        raise unknown_name(f"sheet of {file}", options.sheet, book.sheet_names)
    sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    # A cover or a page of notes has no two rows with a number and a second cell.
    tables = [name for name, rows in sheets.items() if sum(map(_is_data, rows[:200])) > 1]
    tables = tables or [name for name, rows in sheets.items() if rows]
    if not tables:
        raise InputError(f"{file} is empty.")
    if len(tables) > 1:
        raise InputError(
            f"{file} has tables on the sheets {listed(tables)}. Pick one with {setting('sheet')}."
        )
    rows = sheets[tables[0]]
    columns = [mixed_column("", cells) for cells in zip(*rows, strict=True)]
    return Cells(
        file, columns, np.arange(1, len(rows) + 1), warnings=_formula_warnings(data, file, tables[0])
    )


def _formula_warnings(data: bytes, file: str, sheet: str) -> list[str]:
    """The parser reads a formula's stored result, and takes a missing or failed one for an empty cell."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        member = _member_of(archive, sheet)
        xml = archive.read(member) if member else b""
        is_stale = bool(member) and re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(_WORKBOOK))
    if not re.search(rb'<(\w+:)?f[\s>/]|t="e"', xml):
        return []
    results = {}
    errors = []
    for _, cell in ElementTree.iterparse(io.BytesIO(xml)):
        if cell.tag.endswith("}c"):
            place = cell.get("r", "?")
            result = cell.findtext("{*}v")
            if cell.get("t") == "e" and result != "#N/A":
                errors.append(place)
            elif cell.find("{*}f") is not None and not (cell.get("t") == "str" and result == ""):
                results[place] = result
            cell.clear()
    remedy = "Open the workbook in a spreadsheet program and save it."
    found = {
        f"formulas with no stored result are read as empty. {remedy}": [
            c for c, v in results.items() if not v
        ],
        "errors such as #DIV/0! are read as empty.": errors,
    }
    # Some programs that write workbooks store 0 for every formula.
    if is_stale and set(results.values()) == {"0"}:
        found[f"formulas that were never computed are read as 0. {remedy}"] = list(results)
    return [f"{file}, cells {listed(cells)}: {what}" for what, cells in found.items() if cells]


def _member_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    if not {_WORKBOOK, _RELATIONS} <= set(archive.namelist()):
        return None
    book, relations = (ElementTree.fromstring(archive.read(name)) for name in (_WORKBOOK, _RELATIONS))
    entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    key = next(value for name, value in entry.items() if name.endswith("}id"))
    target = next(relation.get("Target", "") for relation in relations if relation.get("Id") == key)
    member = posixpath.normpath(posixpath.join("/xl", target))[1:]
    return member if member in archive.namelist() else None


def _is_data(row: list[Any]) -> bool:
    filled = [cell for cell in row if cell != ""]
    return len(filled) > 1 and any(not isinstance(cell, str) or cell[0].isdigit() for cell in filled)


def _check_extent(data: bytes, file: str, limits: Limits) -> None:
    """The parser lays out every cell up to the farthest, so one stray value can ask for terabytes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_zip(archive, file, len(data), limits)
        for member in archive.namelist():
            # Cells that are only formatted close themselves, and take no room.
            cells = re.findall(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""", archive.read(member))
            if cells:
                letters = max({letters.upper() for letters, _ in cells}, key=lambda name: (len(name), name))
                width = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters[:8])))
                height = max(int(row) for _, row in cells)
                limits.check_columns(file, width)
                what = f"{file} (with cells as far as {letters.decode()}{height})"
                limits.check_unpacked(what, len(data), BYTES_PER_CELL * width * height)


def mixed_column(name: str, cells: Any) -> Column:
    """From Python values of any types."""
    stored = np.array([cell if isinstance(cell, float) else np.nan for cell in cells], float)
    return Column(name, pa.array([_as_text(cell) for cell in cells], pa.large_string()), stored=stored)


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else repr(float(cell)).removesuffix(".0")
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if cell is None else str(cell).encode(errors="replace").decode()
