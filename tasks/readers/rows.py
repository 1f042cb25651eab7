"""One file's share of the readings: its cells as asset, time, wear and sensors, in the file's order."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, listed, quoted, setting
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.marks import (
    INSTALLED,
    LAST_OUTCOME,
    LAST_WORKING,
    MODE,
    MOST_CATEGORIES,
    OUTCOME,
    Marks,
    flags_in,
    marks_of,
    outcomes_in,
    words_in,
)
from wearcast.tasks.readers.meanings import (
    CENSORED_HEADINGS,
    MODE_HEADINGS,
    OUTCOME_HEADINGS,
    heading_among,
    running_column,
)
from wearcast.tasks.readers.roles import ROW_NUMBER, Roles, choose_roles
from wearcast.tasks.readers.tables import read_names
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.tables.numbers import NumberReader, Numbers
from wearcast.tasks.readers.times import read_times
from wearcast.tasks.readers.vocabulary import ANSWERS, UNITS, unit_of
from wearcast.tasks.settings.reading import ReadOptions

CANONICAL = ("asset", "time", "wear")


@dataclass
class Rows:
    frame: pd.DataFrame
    clock: Clock = "age"
    file: str = ""
    lines: Ints | None = None  # each row's number in the file
    choices: dict[str, str] = field(default_factory=dict)  # in words, by role
    warnings: list[str] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)  # why an asset's readings cannot be trusted
    roles: Roles = field(default_factory=Roles)
    units: dict[str, str] = field(default_factory=dict)  # by column of `frame`, where the file states them
    marks: Marks = field(default_factory=dict)
    is_long: bool = False  # `frame` has a `sensor` and a `value` in each row
    turns: Ints | None = None  # the order of an asset's rows among several files, if not that of the files


def rows_of(
    cells: Cells, options: ReadOptions, asset: str, *, one_of_many: bool = False, hint: Roles | None = None
) -> Rows:
    """`asset` names the rows of a table that has no asset column."""
    if not cells.named:
        raise InputError(
            f"{cells.file} has no header. Name the columns in its first row, or check {setting('format')}."
        )
    if not len(cells.lines):
        empty = pd.DataFrame({"asset": pd.array([], dtype="str"), "time": np.empty(0)})
        return Rows(empty, file=cells.file, warnings=[f"{cells.file} has a header but no rows."])
    if cells.ends_short:
        cells.warnings.append(f"{cells.where(-1)}: the last row is cut short, and is left out.")
        cells = cells.take(np.arange(len(cells.lines) - 1))
    roles = choose_roles(cells, options, hint or Roles(), one_of_many)
    names = (
        _asset_names(cells, roles.asset) if roles.asset else pd.Series(asset, range(len(cells.lines)), "str")
    )
    if options.assets:
        wanted = np.flatnonzero(names.isin(options.assets))
        cells, names = cells.take(wanted), names.iloc[wanted].reset_index(drop=True)
        if not len(wanted):
            return Rows(pd.DataFrame({"asset": names, "time": np.empty(0)}), file=cells.file)
    return _RowMaker(cells, options, roles, names).make()


def _asset_names(cells: Cells, column: str) -> pd.Series:
    """Merged cells and pivot tables name an asset only on the first of its rows."""
    if column == ROW_NUMBER:
        return pd.Series([f"row {line}" for line in cells.lines], dtype="str")
    names = read_names(cells[column], cells)
    blank = (names == "").to_numpy()
    if blank.mean() >= 0.5 and not blank[0] and names[~blank].is_unique:
        cells.warnings.append(f"{cells.file}: empty cells of {quoted(column)} take the name above them.")
        return names.mask(blank).ffill()
    return names


class _RowMaker:
    """A bad time or wear spoils its asset. A bad sensor cell is only a missing reading."""

    def __init__(self, cells: Cells, options: ReadOptions, roles: Roles, names: pd.Series) -> None:
        self.cells, self.options, self.roles, self.names = cells, options, roles, names
        self.numbers = NumberReader(cells, options.decimal, (roles.asset or "",))
        self.problems: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.topics: dict[str, pd.Categorical] = {}

    def make(self) -> Rows:
        cells, roles = self.cells, self.roles
        broken = np.isin(cells.lines, list(cells.broken))
        if broken.mean() > 0.5:
            raise InputError(f"{cells.where(int(np.argmax(broken)))}: {next(iter(cells.broken.values()))}.")
        for row in self._first_of_each_asset(broken):
            self.problems[self.names[row]] = f"{cells.where(row)}: {cells.broken[cells.lines[row]]}"
        codes = pd.factorize(self.names)[0]
        times = read_times([cells[name] for name in roles.time], self.numbers, self.options, codes)
        times = replace(times, values=times.values.copy())
        if np.isnan(times.values).all() and not times.unreadable.any():
            raise InputError(f"{cells.file}: column {listed(roles.time)} is empty. Check {setting('time')}.")
        expected = "an age of 0 or more" if times.clock == "age" else "a date and time that exists"
        self._blame(times.unreadable, roles.time[0], expected)
        self.units["time"] = times.unit
        self._fill_open_ends(times.values, times.unreadable)
        columns = {"time": times.values, **self._wear(), **self._sensors()}
        self._read_ends(times.values, times.clock, codes)
        keep = ~np.isnan(times.values) & (self.names != "").to_numpy() & ~broken
        self._warn(np.isnan(times.values) & ~times.unreadable & ~broken, "no time, so the row is left out")
        self._warn((self.names == "").to_numpy(), "no asset, so the row is left out")
        for row in self._first_of_each_asset(~np.isin(codes, codes[keep])):
            self.problems.setdefault(self.names[row], f"{cells.where(row)}: no row of this asset has a time")
        frame = pd.DataFrame({"asset": self.names, **columns})
        frame = frame if keep.all() else frame[keep].reset_index(drop=True)
        choices = {
            "asset": {None: "the name of the file or its folder", ROW_NUMBER: "the row's number"}.get(
                roles.asset, quoted(roles.asset)
            ),
            "time": " with ".join(map(quoted, roles.time))
            + (f" as {times.read_as}" if times.read_as else ""),
        }
        if roles.wear:
            choices["wear"] = f"{self.options.wear_combine} of " * (len(roles.wear) > 1) + listed(roles.wear)
        if roles.outcome and {OUTCOME, LAST_OUTCOME} & set(self.topics):
            choices["outcome"] = quoted(roles.outcome)
        units = {name: unit for name, unit in self.units.items() if unit}
        return Rows(
            frame,
            times.clock,
            cells.file,
            cells.lines[keep],
            choices,
            cells.warnings,
            self.problems,
            roles,
            units,
            marks_of(self.names, np.where(keep, times.values, np.nan), self.topics),
        )

    def _fill_open_ends(self, time: Floats, unreadable: Bools) -> None:
        """In a life table of dates, a unit that is still running has no date of removal."""
        blank = np.isnan(time) & ~unreadable
        if self.roles.installed and self.roles.outcome and self.names.is_unique and not blank.all():
            self._warn(blank, "no date, so the unit counts as running until the latest date in the table")
            time[blank] = np.nanmax(time)

    def _read_ends(self, time: Floats, clock: Clock, codes: Ints) -> None:
        cells, roles, options = self.cells, self.roles, self.options
        if roles.outcome:
            column, stated = cells[roles.outcome], bool(options.outcome)
            self.topics |= outcomes_in(cells, column, self.names, time, options.words, stated)
        mode = heading_among(MODE_HEADINGS, list(self.topics))
        # A bare `mode` that every row has is how the machine was run.
        if mode and roles.outcome and ("fail" in column_key(mode) or "" in self.topics[mode].categories):
            self.topics[MODE] = self.topics.pop(mode)
        for topic, name in ((LAST_WORKING, roles.last_working), (INSTALLED, roles.installed)):
            if name and (times := read_times([cells[name]], self.numbers, options, codes)).clock == clock:
                self._blame(times.unreadable, name, "a time like those of the readings")
                values, places = np.unique(times.values, return_inverse=True)
                texts = ["" if np.isnan(value) else repr(value) for value in values.tolist()]
                self.topics[topic] = pd.Categorical(texts).take(places)

    def _read(self, name: str, role: str) -> Numbers:
        column = self.cells[name]
        read = self.numbers.read(column)
        # A sensor's name is no guide: `force_min` is not in minutes.
        self.units[role] = unit_of(name if role == "wear" else "", column.unit or read.unit)
        endless = np.isinf(read.values)
        return (
            Numbers(np.where(endless, np.nan, read.values), read.unreadable | endless)
            if endless.any()
            else read
        )

    def _wear(self) -> dict[str, Floats]:
        if not self.roles.wear:
            return {}
        columns = {}
        for name in self.roles.wear:
            read = self._read(name, "wear")
            if not read.is_numeric:
                row = int(np.argmax(read.unreadable))
                raise InputError(
                    f"{self.cells.where(row)}: the wear {quoted(self.cells[name].cell(row))} in column "
                    f"{quoted(name)} is not a number. Check {setting('wear')} and {setting('decimal')}."
                )
            self._blame(read.unreadable, name, "a number")
            columns[name] = read.values
        if len(columns) == 1:
            return {"wear": columns[name]}
        how = self.options.wear_combine
        return {"wear": getattr(pd.DataFrame(columns), "max" if how == "worst" else how)(axis=1).to_numpy()}

    def _sensors(self) -> dict[str, Floats]:
        roles = self.roles
        taken = {roles.asset, *roles.time, *roles.wear, roles.outcome, roles.last_working, roles.installed}
        taken |= {find_column(name, self.cells.names) for name in self.options.ignore}
        sensors, words = {}, []
        running = running_column(self.options.running, self.cells.names)
        for name in (name for name in self.cells.names if name not in taken):
            if column_key(name) in ANSWERS:
                self.cells.warnings.append(
                    f"{self.cells.file}: {quoted(name)} is the answer, so it is not used."
                )
                continue
            if column_key(name) in (*OUTCOME_HEADINGS, *CENSORED_HEADINGS) and name != running:
                self.cells.warnings.append(
                    f"{self.cells.file}: {quoted(name)} is an outcome, so it is no sensor."
                )
                continue
            label = f"{name}_column" if column_key(name) in CANONICAL else name
            read = self._read(name, label)
            if name == running and not read.is_numeric:
                flags = flags_in(self.cells[name])
                read = Numbers(flags, np.isnan(flags) & read.unreadable)
            if not read.is_numeric or name == roles.kind:
                self._refuse_mixed_units(name)
                found = None if holds_dates(self.cells[name]) else words_in(self.cells[name])
                if found is None or len(found.categories) > MOST_CATEGORIES:
                    words.append(name)
                else:
                    self.topics[label] = found
                continue
            sensors[label] = read.values
            if read.unreadable.any():
                cell = self.cells[name].cell(int(np.argmax(read.unreadable)))
                self._warn(
                    read.unreadable, f"{quoted(cell)} in column {quoted(name)} is taken as a missing reading"
                )
        if words:
            self.cells.warnings.append(f"{self.cells.file}: not numbers, so not used: {listed(words)}.")
        return sensors

    def _refuse_mixed_units(self, name: str) -> None:
        if column_key(name) in ("unit", "units", "uom"):
            written = set(pc.unique(self.cells[name].text()).to_pylist()) - {""}
            if set(map(column_key, written)) <= UNITS and len({unit_of("", unit) for unit in written}) > 1:
                raise InputError(
                    f"{self.cells.file}: column {quoted(name)} mixes {listed(sorted(written))}. "
                    "Give each quantity a column of its own, in one unit."
                )

    def _first_of_each_asset(self, faulty: Bools) -> list[int]:
        if not faulty.any():
            return []
        names = self.names[faulty].drop_duplicates()
        return list(names.index[names != ""])

    def _blame(self, faulty: Bools, column: str, expected: str) -> None:
        for row in self._first_of_each_asset(faulty):
            cell = quoted(self.cells[column].cell(row))
            cause = f"{self.cells.where(row)}: {cell} in column {quoted(column)} is not {expected}"
            self.problems.setdefault(self.names[row], f"{cause}. Correct it or leave the cell empty")

    def _warn(self, faulty: Bools, what: str) -> None:
        if count := int(faulty.sum()):
            more = f" (and {count - 1:,} more)" if count > 1 else ""
            self.cells.warnings.append(f"{self.cells.where(int(np.argmax(faulty)))}{more}: {what}.")
