"""An export in which each tag has a column of times of its own, as one table for each."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearcast.tasks.core.names import column_key
from wearcast.tasks.readers.tables.account import READ, Account
from wearcast.tasks.readers.tables.cells import Cells, Column, is_missing
from wearcast.tasks.readers.tables.dates import holds_dates

TIME_WORDS = frozenset(("time", "timestamp", "timestamps", "date", "datetime", "ts", "zeit"))


def time_groups(cells: Cells) -> list[list[Column]]:
    """Each column of times with the columns that follow it. Empty unless several groups are alike."""
    starts = [k for k, name in enumerate(cells.names) if TIME_WORDS & _words(name)]
    if len(starts) < 2:
        return []
    groups = [cells.columns[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=True)]
    if {len(group) for group in groups} != {max(len(groups[0]), 2)}:
        return []
    # Without the tag's own name, and any number that tells repeats apart, the headings must be the same.
    headings = {
        frozenset(word for word in _words(time.name) - _words(value.name) if not word.isdigit())
        for time, value, *_ in groups
    }
    dated = [holds_dates(time) for time, *_ in groups if not is_missing(time.text()).all()]
    return groups if len(headings) == 1 and dated and all(dated) else []


def separate_tables(cells: Cells, groups: list[list[Column]]) -> Iterator[tuple[Cells, str]]:
    """Each with its column of times, and an account of its own. Rows count once, in that of `cells`."""
    shared = cells.columns[: cells.names.index(groups[0][0].name)]
    cells.account.count(READ, len(cells.lines))
    for group in groups:
        filled = np.any([~is_missing(column.text()) for column in group], axis=0)
        account = Account(cells.file, [column.name for column in (*shared, *group)])
        table = replace(cells, columns=[*shared, *group], account=account, ends_short=False)
        if filled.any():
            yield table.take(np.flatnonzero(filled)), group[0].name
        else:
            account.unused |= {column.name: "it is empty" for column in group}
        account.rows.clear()
        cells.account.add(account)


def _words(name: str) -> set[str]:
    return set(column_key(name).split("_"))
