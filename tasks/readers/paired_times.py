"""An export in which each tag has a column of times of its own, as one table for each."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearcast.tasks.core.names import column_key, heading_words, split_unit
from wearcast.tasks.readers.quality import HEADING_WORDS
from wearcast.tasks.readers.tables.account import READ, Account
from wearcast.tasks.readers.tables.cells import Cells, Column, is_missing
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.vocabulary import asset_likeness

TIME_WORDS = frozenset(("time", "timestamp", "timestamps", "date", "datetime", "ts", "zeit"))


def time_groups(cells: Cells) -> list[list[Column]]:
    """Each column of times with the columns that it dates. Empty unless there are several."""
    starts = [k for k, name in enumerate(cells.names) if TIME_WORDS & heading_words(name)]
    if len(starts) < 2:
        return []
    groups = _by_name(cells, starts) or _by_position(cells, starts)
    dated = [holds_dates(time) for time, *_ in groups if not is_missing(time.text()).all()]
    return groups if dated and all(dated) else []


def _by_name(cells: Cells, starts: list[int]) -> list[list[Column]]:
    """As `P1.vib Time` dates `P1.vib` and `P1.vib Quality`."""
    groups = {_tag(cells.columns[k].name): [cells.columns[k]] for k in starts}
    for k, column in enumerate(cells.columns):
        if k not in starts and _tag(column.name) in groups:
            groups[_tag(column.name)].append(column)
    is_paired = len(groups) == len(starts) and all(tag and len(group) > 1 for tag, group in groups.items())
    return list(groups.values()) if is_paired else []


def _by_position(cells: Cells, starts: list[int]) -> list[list[Column]]:
    """As in `Time, P1.vib, Time.1, P2.vib`."""
    groups = [cells.columns[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=True)]
    headings = {
        frozenset(word for word in heading_words(time.name) if not word.isdigit()) for time, *_ in groups
    }
    return (
        groups if len(headings) == 1 and {len(group) for group in groups} == {max(len(groups[0]), 2)} else []
    )


def _tag(heading: str) -> tuple[str, ...]:
    words = column_key(split_unit(heading)[0]).split("_")
    return tuple(word for word in words if word not in TIME_WORDS | HEADING_WORDS | {"value", "valuey"})


def separate_tables(cells: Cells, groups: list[list[Column]]) -> Iterator[tuple[Cells, str]]:
    """Each with its column of times, and an account of its own. Rows count once, in that of `cells`."""
    shared = [column for column in cells.columns if asset_likeness(column.name)]
    shared = [one for one in shared if not any(one is column for group in groups for column in group)]
    cells.account.count(READ, len(cells.lines))
    for group in groups:
        filled = ~is_missing(group[0].text())
        account = Account(cells.file, [column.name for column in (*shared, *group)])
        table = replace(cells, columns=[*shared, *group], account=account, ends_short=False)
        if filled.any():
            filled |= np.any([~is_missing(column.text()) for column in group], axis=0)
            yield table.take(np.flatnonzero(filled)), group[0].name
        account.rows.clear()
        cells.account.add(account)
