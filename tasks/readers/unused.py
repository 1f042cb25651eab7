"""Closing a file's account: the columns that no role claimed, and a warning of those that may matter."""

import pyarrow.compute as pc

from wearcast.tasks.core.names import find_column, listed, setting
from wearcast.tasks.readers.tables.account import IGNORED
from wearcast.tasks.readers.tables.cells import Cells, Column, is_missing, matches
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.settings.reading import ReadOptions

FEW_ROWS = 3  # in which cells that all differ may yet be categories


def ignored_columns(cells: Cells, options: ReadOptions) -> set[str]:
    found = set()
    for name in options.ignore:
        if heading := find_column(name, cells.names):
            cells.account.leave(heading, IGNORED)
            cells.account.met("ignore", name)
            found.add(heading)
    return found


def close_account(cells: Cells, remedy: str = "") -> None:
    """`remedy` tells how a column is given a role."""
    unexplained = set(cells.account.unexplained())
    doubtful = []
    for column in cells.columns:
        if column.name in unexplained:
            reason = _why_harmless(column)
            cells.account.leave(column.name, reason or "it has no known role")
            doubtful += [] if reason else [column.name]
    if doubtful:
        cells.warnings.append(
            f"{cells.file}: no known role, so not used: {listed(doubtful, 12)}. {remedy}"
            f"To silence this, list them in {setting('ignore')}."
        )


def _why_harmless(column: Column) -> str | None:
    """None if it could change the answer."""
    text = column.text()
    filled = text.filter(~is_missing(text))
    distinct = len(pc.unique(filled))
    if not distinct:
        return "it is empty"
    if distinct == 1 and len(filled) == len(text):
        return "it has one value"
    is_measure = holds_dates(column) or matches(filled, r"[+-]?\d*[.,]\d+").any()
    if distinct == len(filled) > FEW_ROWS and not is_measure:
        return "it is a label or a remark"
    return None
