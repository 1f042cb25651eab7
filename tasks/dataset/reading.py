"""From the user's files to records and blocks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import find_column
from wearcast.tasks.core.opening import stem_of
from wearcast.tasks.dataset.blocks import Block, blocks_of
from wearcast.tasks.readers.historian import found_pattern, series_of, shape_of
from wearcast.tasks.readers.layouts import Source, read_rows
from wearcast.tasks.readers.layouts.source import with_partition
from wearcast.tasks.readers.paired_times import separate_tables, time_groups
from wearcast.tasks.readers.records import Attribute, Event, record_cells
from wearcast.tasks.readers.register import read_register, read_tags
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.rows import Rows, rows_of
from wearcast.tasks.readers.tables import checked, read_cells
from wearcast.tasks.readers.tables.account import Account
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.readers.tables.pieces import large_pieces
from wearcast.tasks.readers.tables.typed import frame_cells
from wearcast.tasks.readers.tags import Tags
from wearcast.tasks.readers.unused import close_account
from wearcast.tasks.readers.work_orders import read_work_orders
from wearcast.tasks.settings.reading import ReadOptions
from wearcast.tasks.settings.sections import DataSettings

RECORDS = ("events", "attributes", "tags")


class Naming(NamedTuple):
    """What tells a table's tags apart."""

    tags: Tags | None
    assets: tuple[str, ...]  # those that the records name

    def of(self, source: Source | pd.DataFrame) -> "Naming":
        """A file that may be named after its asset holds no tags unless the user says so."""
        is_named = isinstance(source, Source) and (source.asset or source.default_asset)
        return self._replace(assets=()) if is_named or self.tags is not None else self


@dataclass(frozen=True)
class Records:
    """What the small tables say."""

    events: Sequence[Event] = ()  # work orders, in the order of their file
    installations: Sequence[Event] = ()  # from the register
    attributes: Sequence[Attribute] = ()
    tags: Tags | None = None
    warnings: Sequence[str] = ()
    open_orders: Sequence[Event] = ()
    has_states: bool = False  # the work orders say which are done
    accounts: Sequence[Account] = ()

    def naming(self) -> Naming:
        assets = {e.asset for e in (*self.events, *self.installations)} | {a.asset for a in self.attributes}
        return Naming(self.tags, tuple(sorted(assets)))

    def hint(self, data: DataSettings, chosen: Iterable[Roles] = (), origin: str = "fleet") -> Roles:
        """How to read a table, given the columns `chosen` in history's."""
        known = Roles()
        for roles in chosen:
            known = Roles(known.asset or roles.asset, known.time or roles.time, known.wear or roles.wear)
        is_dated = any(event.clock != "age" and event.time is not None for event in self.events)
        return replace(
            known,
            kind=data.by,
            by_date=is_dated or data.counter is not None,
            is_history=origin == "history" and not self.events,
        )


def read_records(tables: Mapping[str, Path | pd.DataFrame], data: DataSettings) -> Records:
    """`tables` holds any of RECORDS."""
    return records_in({name: record_cells(table, name, data.reading) for name, table in tables.items()}, data)


def records_in(tables: Mapping[str, Cells | None], data: DataSettings) -> Records:
    """A table with no rows is None."""
    options = data.reading
    records = Records()
    if orders := tables.get("events"):
        own = dict(data.event_columns or {})
        if data.component and find_column(data.component, orders.names):
            own["component"] = data.component
            orders.account.options.add("component")
        events, open_orders = read_work_orders(orders, options, own)
        records = replace(
            records, events=events, open_orders=open_orders or [], has_states=open_orders is not None
        )
    if register := tables.get("attributes"):
        attributes, installations = read_register(register, options, data.by)
        records = replace(records, attributes=attributes, installations=installations)
    if "tags" in tables:
        records = replace(records, tags=read_tags(tables["tags"], options) if tables["tags"] else {})
    read = [cells for cells in tables.values() if cells]
    warnings = [warning for cells in read for warning in cells.warnings]
    return replace(records, warnings=warnings, accounts=[cells.account for cells in read])


@dataclass
class Findings:
    """What came up while files were read. All but `choices` is by source."""

    problems: dict[str, str] = field(default_factory=dict)  # why it could not be read
    roles: dict[str, Roles] = field(default_factory=dict)
    accounts: dict[str, Account] = field(default_factory=dict)
    remarks: dict[str, dict[str, None]] = field(default_factory=dict)  # distinct warnings
    choices: dict[tuple[str, str], None] = field(default_factory=dict)  # a role, and the column found for it

    @property
    def warnings(self) -> list[str]:
        return [warning for own in self.remarks.values() for warning in own]

    def warn(self, key: str, warning: str) -> None:
        self.remarks.setdefault(key, {})[warning] = None

    def blocks(self, key: str, parts: Iterable[Rows]) -> Iterator[Block]:
        """If `parts` fails part of the way, the blocks given so far must not be used."""
        accounts = {}
        try:
            for rows in parts:
                self.roles.setdefault(key, rows.roles)
                self.choices |= dict.fromkeys(rows.choices.items())
                for warning in rows.warnings:
                    self.warn(key, warning)
                accounts[id(rows.account)] = rows.account  # it may be added to until the file is read
                yield from blocks_of(key, rows)
        except InputError as cause:
            self.problems[key] = str(cause)
            return
        for account in (account for account in accounts.values() if account.file):
            self.accounts.setdefault(key, Account(account.file)).add(account)


def refuse_unclear_quality(files: Iterable[tuple[int | None, str | None]]) -> None:
    """Each of `files` is its count of good rows and any question. One slice may be all bad, but not all."""
    judged = [(good_rows, question) for good_rows, question in files if good_rows is not None]
    if not any(good_rows for good_rows, _ in judged):
        for question in (question for _, question in judged if question):
            raise InputError(question)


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
    source: Source | pd.DataFrame, options: ReadOptions, hint: Roles, naming: Naming
) -> Iterator[Rows]:
    """The rows of one table, whatever its shape. A historian's may come in many pieces."""
    pieces: Iterator[Cells] = iter(())
    if isinstance(source, pd.DataFrame):
        name = None
        asset = "asset"
        first = checked(frame_cells(source, "the DataFrame"), options)
    elif options.format != "table":
        yield read_rows(source, options, hint)
        return
    else:
        name = source.asset or source.default_asset
        asset = name or stem_of(source.path)
        path = source.path
        pieces = (with_partition(checked(cells, options), source) for cells in large_pieces(path, options))
        piece = next(pieces, None)
        first = piece or with_partition(read_cells(path, options), source)
    tags, assets = naming.of(source)
    if pattern := not options.tag_pattern and found_pattern(first, options, assets):
        options = replace(options, tag_pattern=pattern)
    if isinstance(source, Source) and piece and shape_of(first, options, tags) is None:
        first = with_partition(read_cells(source.path, options), source)
        pieces = iter(())
    # Of tables with a column for each asset, vibration.csv names its sensor, and 2024-01.csv does not.
    measured = name if name and not any(map(str.isdigit, name)) else "value"

    def read(cells: Cells, options: ReadOptions, hint: Roles) -> Rows:
        if shape := cells.named and len(cells.lines) and shape_of(cells, options, tags, measured):
            return series_of(cells, shape, options, asset, bool(name), hint)
        return rows_of(cells, options, asset, one_of_many=bool(name), hint=hint)

    for cells in chain([first], pieces):
        if groups := time_groups(cells):
            for table, time in separate_tables(cells, groups):
                yield replace(read(table, replace(options, time=time), hint), account=cells.account)
            cells.warnings = []
            close_account(cells)
            yield Rows(pd.DataFrame(), warnings=cells.warnings, account=cells.account)
            continue
        rows = read(cells, options, hint)
        close_account(cells)
        hint = replace(hint, asset=rows.roles.asset, time=rows.roles.time)
        yield rows
