"""The asset register and the tag map."""

from dataclasses import replace

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, listed, quoted
from wearcast.tasks.readers import meanings
from wearcast.tasks.readers.historian import SENSOR_HEADINGS
from wearcast.tasks.readers.impossible import placeholder_dates
from wearcast.tasks.readers.marks import words_in
from wearcast.tasks.readers.meanings import heading_among
from wearcast.tasks.readers.records import (
    UNREADABLE,
    Attribute,
    Event,
    asset_column,
    given,
    record_numbers,
    record_times,
)
from wearcast.tasks.readers.tables import read_names
from wearcast.tasks.readers.tables.account import ATTRIBUTE, READ
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.tags import Tags
from wearcast.tasks.readers.unused import close_account, ignored_columns
from wearcast.tasks.readers.vocabulary import time_likeness
from wearcast.tasks.settings.reading import ReadOptions

TODAYS_STATE = "changes as an asset ages"  # so it would tell how long a past life lasted


def read_register(cells: Cells, options: ReadOptions, by: str | None) -> tuple[list[Attribute], list[Event]]:
    """Each asset's words and numbers, and its installation as an event."""
    asset = _asset_column(cells.names, options) or cells.names[0]
    names = read_names(cells[asset], cells)
    left_out = {asset, *ignored_columns(cells, options)}
    dated = [name for name in cells.names if name not in left_out and holds_dates(cells[name])]
    installed = heading_among(
        meanings.INSTALLED_HEADINGS, [n for n in cells.names if n not in left_out]
    ) or next((name for name in dated if "install" in column_key(name)), None)
    # Under such a heading, a spreadsheet's day numbers are dates too.
    times = record_times(cells, replace(cells[installed], name="date") if installed else None, asset, options)
    if installed and installed not in dated and times.clock == "age":
        times = record_times(cells, None, asset, options)
        installed = None
    problems = {row: cells.broken[line] for row, line in enumerate(cells.lines) if line in cells.broken}
    attributes: dict[tuple[str, str], Attribute] = {}
    for column in (column for column in cells.columns if column.name not in {*left_out, *dated, installed}):
        if column_key(column.name) in (*meanings.OUTCOME_HEADINGS, *meanings.CENSORED_HEADINGS):
            cells.warnings.append(f"{cells.file}: {quoted(column.name)} tells an outcome, so it is not used.")
            cells.account.leave(column.name, "it tells an outcome")
            continue
        if time_likeness(column.name) or column_key(column.name) == "wear":
            cells.warnings.append(f"{cells.file}: {quoted(column.name)} {TODAYS_STATE}, so it is not used.")
            cells.account.leave(column.name, f"it {TODAYS_STATE}")
            continue
        cells.account.use(column.name, ATTRIBUTE)
        read = record_numbers(cells, column, asset, options).read(column)
        is_number = read.is_numeric and column.name != find_column(by or "", cells.names)
        if is_number and read.unreadable.any():
            row = int(np.argmax(read.unreadable))
            is_number = False
            cell = f"{cells.where(row)}: {quoted(column.cell(row))}"
            cells.warnings.append(f"{cell} is no number, so {quoted(column.name)} is taken as categories.")
        for row, (name, word) in enumerate(zip(names, words_in(column), strict=True)):
            if name and word:
                value = (None, given(read.values[row])) if is_number else (word, None)
                found = Attribute(name, column.name, *value)
                if attributes.setdefault((name, column.name), found) != found:
                    problems.setdefault(row, f"an earlier row gives another {quoted(column.name)}. Keep one")
    is_impossible = times.out_of_range | placeholder_dates(times.values)
    for row in np.flatnonzero(is_impossible).tolist() if installed else ():
        date = quoted(cells[str(installed)].cell(row))
        cells.warnings.append(
            f"{cells.where(row)}: the installation on {date} is impossible, and is set aside."
        )
    unreadable = np.flatnonzero(times.unreadable & ~is_impossible).tolist()
    problems |= dict.fromkeys(unreadable, "the installation is no date")
    events = [
        Event(names[row], UNREADABLE, problem=f"{cells.where(row)}: {why}") for row, why in problems.items()
    ]
    events += [
        Event(name, "installed", time, times.clock)
        for name, time in zip(names, np.where(is_impossible, np.nan, times.values).tolist(), strict=True)
        if name and not np.isnan(time)
    ]
    cells.account.use(asset, "asset")
    cells.account.use(installed, "installation")
    cells.account.count(READ, (names != "").sum())
    cells.account.count("with no asset", (names == "").sum())
    close_account(cells)
    return list(attributes.values()), events


def read_tags(cells: Cells, options: ReadOptions) -> Tags:
    tag = heading_among(("tag", "tag_name", "tagname", "tag_id", "point"), cells.names)
    rest = replace(cells, columns=[column for column in cells.columns if column.name != tag])
    asset = _asset_column(rest.names, options)
    sensor = heading_among(SENSOR_HEADINGS, rest.names)
    if not (tag and asset and sensor):
        raise InputError(f"{cells.file} has {listed(cells.names)}. It needs `tag`, `asset` and `sensor`.")
    tags: dict[str, tuple[str, str]] = {}
    rows = zip(*(read_names(cells[name], cells) for name in (tag, asset, sensor)), strict=True)
    for row, (name, owner, measured) in enumerate(rows):
        if name and owner and measured and tags.setdefault(name, (owner, measured)) != (owner, measured):
            raise InputError(f"{cells.where(row)}: the tag {quoted(name)} has two meanings. Keep one.")
        cells.account.count(READ if name and owner and measured else "incomplete", 1)
    for heading, role in ((tag, "tag"), (asset, "asset"), (sensor, "sensor name")):
        cells.account.use(heading, role)
    for heading in cells.account.unexplained():
        cells.account.leave(heading, "a tag map has no role for it")
    return tags


def _asset_column(names: list[str], options: ReadOptions) -> str | None:
    return find_column(options.asset or "", names) or asset_column(names)
