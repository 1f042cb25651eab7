"""From the user's files to records and blocks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.opening import stem_of
from wearcast.tasks.dataset.blocks import Block, blocks_of
from wearcast.tasks.readers.historian import Tags, series_of, shape_of
from wearcast.tasks.readers.layouts import Source, read_rows
from wearcast.tasks.readers.layouts.source import with_partition
from wearcast.tasks.readers.records import (
    Attribute,
    Event,
    read_register,
    read_tags,
    read_work_orders,
    record_cells,
)
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.rows import Rows, rows_of
from wearcast.tasks.readers.tables import checked, read_cells
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.readers.tables.pieces import large_pieces
from wearcast.tasks.readers.tables.typed import frame_cells
from wearcast.tasks.settings.reading import ReadOptions
from wearcast.tasks.settings.sections import DataSettings

RECORDS = ("events", "attributes", "tags")


@dataclass(frozen=True)
class Records:
    """What the small tables say."""

    events: Sequence[Event] = ()  # work orders, in the order of their file
    installations: Sequence[Event] = ()  # from the register
    attributes: Sequence[Attribute] = ()
    tags: Tags | None = None
    warnings: Sequence[str] = ()

    def hint(self, data: DataSettings, chosen: Iterable[Roles] = ()) -> Roles:
        """How to read a table, given the columns `chosen` in history's."""
        known = Roles()
        for roles in chosen:
            known = Roles(known.asset or roles.asset, known.time or roles.time, known.wear or roles.wear)
        is_dated = any(event.clock != "age" and event.time is not None for event in self.events)
        return replace(known, kind=data.by, by_date=is_dated or data.counter is not None)


def read_records(tables: Mapping[str, Path | pd.DataFrame], data: DataSettings) -> Records:
    """`tables` holds any of RECORDS."""
    options, records = data.reading, Records()
    read = {name: cells for name, table in tables.items() if (cells := record_cells(table, name, options))}
    if "events" in read:
        events = read_work_orders(read["events"], options, {})
        records = replace(records, events=events)
    if "attributes" in read:
        attributes, installations = read_register(read["attributes"], options, data.by)
        records = replace(records, attributes=attributes, installations=installations)
    if "tags" in tables:
        records = replace(records, tags=read_tags(read["tags"], options) if "tags" in read else {})
    return replace(records, warnings=[warning for cells in read.values() for warning in cells.warnings])


@dataclass
class Findings:
    """What came up while files were read."""

    problems: dict[str, str] = field(default_factory=dict)  # by source: why it could not be read
    roles: dict[str, Roles] = field(default_factory=dict)  # by source
    choices: dict[tuple[str, str], None] = field(default_factory=dict)  # a role, and the column found for it
    warnings: list[str] = field(default_factory=list)

    def blocks(self, key: str, parts: Iterable[Rows]) -> Iterator[Block]:
        """If `parts` fails part of the way, the blocks given so far must not be used."""
        try:
            for rows in parts:
                self.roles.setdefault(key, rows.roles)
                self.choices |= dict.fromkeys(rows.choices.items())
                self.warnings += rows.warnings
                yield from blocks_of(key, rows)
        except InputError as cause:
            self.problems[key] = str(cause)


def owner_of(source: Source, name: str, options: ReadOptions) -> str | None:
    """The asset that is lost if this file cannot be read. None: all assets rest on it."""
    if options.sensor or options.tags or options.tag_pattern:
        return source.asset
    return source.asset or (source.default_asset if options.format == "table" or "/" in name else None)


def refuse_unless_contained(files: Sequence[tuple[str, str | None, str | None]]) -> None:
    """A bad file costs only its own asset. Each of `files` is an origin, an owner and any problem."""
    readable = {origin for origin, _, problem in files if not problem}
    for origin, owner, problem in files:
        if problem and (owner is None or origin not in readable):
            raise InputError(problem)


def rows_in(
    source: Source | pd.DataFrame, options: ReadOptions, hint: Roles, tags: Tags | None
) -> Iterator[Rows]:
    """The rows of one table, whatever its shape. A historian's may come in many pieces."""
    if isinstance(source, pd.DataFrame):
        cells = checked(frame_cells(source, "the DataFrame"), options)
        yield _shaped(cells, options, "asset", False, hint, tags)
        return
    if options.format != "table":
        yield read_rows(source, options, hint)
        return
    name = source.asset or source.default_asset
    pieces: Iterator[Cells] = (
        with_partition(checked(cells, options), source) for cells in large_pieces(source.path, options)
    )
    first = next(pieces, None)
    if first is None or shape_of(first, options, tags) is None:
        first, pieces = with_partition(read_cells(source.path, options), source), iter(())
    for cells in chain([first], pieces):
        rows = _shaped(cells, options, name or stem_of(source.path), bool(name), hint, tags)
        hint = replace(hint, asset=rows.roles.asset, time=rows.roles.time)
        yield rows


def _shaped(
    cells: Cells, options: ReadOptions, asset: str, one_of_many: bool, hint: Roles, tags: Tags | None
) -> Rows:
    if cells.named and len(cells.lines) and (shape := shape_of(cells, options, tags)):
        return series_of(cells, shape, options, asset, one_of_many, hint)
    return rows_of(cells, options, asset, one_of_many=one_of_many, hint=hint)
