"""One file's share of the readings: its cells as asset, time, wear and sensors, in the file's order."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, heading_words, listed, quoted, setting
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.impossible import placeholder_dates
from wearcast.tasks.readers.life_tables import UNIT_NAME, as_readings, with_bare_header
from wearcast.tasks.readers.marks import (
    INSTALLED,
    LAST_WORKING,
    MODE,
    MOST_CATEGORIES,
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
from wearcast.tasks.readers.possible_times import COUNTER_CHECK, possible_times
from wearcast.tasks.readers.quality import Quality, read_quality, tells_quality
from wearcast.tasks.readers.roles import Roles, choose_roles
from wearcast.tasks.readers.tables import read_names
from wearcast.tasks.readers.tables.account import ATTRIBUTE, READ, SENSOR, Account
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.tables.numbers import NumberReader, Numbers
from wearcast.tasks.readers.times import Times, read_times
from wearcast.tasks.readers.unused import ignored_columns
from wearcast.tasks.readers.vocabulary import ANSWERS, UNITS, unit_of
from wearcast.tasks.settings.reading import ReadOptions

CANONICAL = ("asset", "time", "wear")
# Columns made from a historian's. No heading starts with a line break
ASSET = "\nasset"
VALUE = "\nvalue"
ROW_COUNTER_WORDS = frozenset(
    ("sample", "scan", "row", "record", "line", "index", "idx", "seq", "sequence", "id", "no", "nr", "number")
)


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
    account: Account = field(default_factory=Account)
    flags: set[str] = field(default_factory=set)  # sensors whose 0 and 1 stand for words such as `Off`


def rows_of(
    cells: Cells, options: ReadOptions, asset: str, *, one_of_many: bool = False, hint: Roles | None = None
) -> Rows:
    """`asset` names the rows of a table that has no asset column."""
    hint = hint or Roles()
    may_be_life_table = not one_of_many and options.format == "table" and VALUE not in cells.names
    cells = with_bare_header(cells) if may_be_life_table and hint.is_history else cells
    if not cells.named:
        raise InputError(
            f"{cells.file} has no header. Name the columns in its first row, or check {setting('format')}."
        )
    if not len(cells.lines):
        return _no_rows(cells, "the file has no rows", [f"{cells.file} has a header but no rows."])
    if cells.ends_short:
        cells.warnings.append(f"{cells.where(-1)}: the last row is cut short, and is left out.")
        cells.account.count("cut short", 1)
        cells = cells.take(np.arange(len(cells.lines) - 1))
    if (
        may_be_life_table
        and ASSET not in cells.names
        and (table := as_readings(cells, options, hint.is_history))
    ):
        cells, options = table
    stated = {
        find_column(name or "", cells.names) for name in (options.outcome, options.running, options.time)
    }
    # A `status` may as well tell how a life ended.
    outcomes = [name for name in cells.names if column_key(name) == "status" and VALUE not in cells.names]
    stated |= {name for name in outcomes if not options.quality and not tells_quality(cells[name], options)}
    taken = {*stated, *ignored_columns(cells, options)}
    quality = read_quality(cells, options, taken, is_long=VALUE in cells.names)
    roles = choose_roles(cells, options, hint, one_of_many, quality.columns)
    names = (
        _asset_names(cells, roles.asset) if roles.asset else pd.Series(asset, range(len(cells.lines)), "str")
    )
    if options.assets:
        wanted = np.flatnonzero(names.isin(options.assets))
        cells.account.count(
            "of other assets", len(np.unique(cells.lines)) - len(np.unique(cells.lines[wanted]))
        )
        cells = cells.take(wanted)
        names = names.iloc[wanted].reset_index(drop=True)
        quality = quality.take(wanted)
        if not len(wanted):
            return _no_rows(cells, "no row is of the chosen assets", [])
    return _RowMaker(cells, options, roles, names, quality).make()


def _no_rows(cells: Cells, reason: str, warnings: list[str]) -> Rows:
    for name in cells.account.unexplained():
        cells.account.leave(name, reason)
    empty = pd.DataFrame({"asset": pd.array([], dtype="str"), "time": np.empty(0)})
    return Rows(empty, file=cells.file, warnings=warnings, account=cells.account)


def _asset_names(cells: Cells, column: str) -> pd.Series:
    """Merged cells and pivot tables name an asset only on the first of its rows."""
    names = read_names(cells[column], cells)
    blank = (names == "").to_numpy()
    if blank.mean() >= 0.5 and not blank[0] and names[~blank].is_unique:
        cells.warnings.append(f"{cells.file}: empty cells of {quoted(column)} take the name above them.")
        return names.mask(blank).ffill()
    return names


class _RowMaker:
    """A bad time or wear spoils its asset. A bad sensor cell is only a missing reading."""

    def __init__(
        self, cells: Cells, options: ReadOptions, roles: Roles, names: pd.Series, quality: Quality
    ) -> None:
        self.cells = cells
        self.options = options
        self.roles = roles
        self.names = names
        self.quality = quality
        self.numbers = NumberReader(cells, options.decimal, (roles.asset or "",))
        self.problems: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.topics: dict[str, pd.Categorical] = {}

    def make(self) -> Rows:
        cells = self.cells
        roles = self.roles
        broken = np.isin(cells.lines, list(cells.broken))
        if broken.mean() > 0.5:
            raise InputError(f"{cells.where(int(np.argmax(broken)))}: {next(iter(cells.broken.values()))}.")
        for row in self._first_of_each_asset(broken):
            self.problems[self.names[row]] = f"{cells.where(row)}: {cells.broken[cells.lines[row]]}"
        codes = pd.factorize(self.names)[0]
        times = read_times([cells[name] for name in roles.time], self.numbers, self.options, codes)
        if np.isnan(times.values).all() and not times.unreadable.any():
            raise InputError(f"{cells.file}: column {listed(roles.time)} is empty. Check {setting('time')}.")
        time, impossible = possible_times(cells, times, roles.time[0], codes, self.options)
        unreadable = times.unreadable & ~impossible
        expected = "an age of 0 or more" if times.clock == "age" else "a date and time that exists"
        self._blame(unreadable, roles.time[0], expected)
        self.units["time"] = times.unit
        if self._fill_open_ends(time, unreadable):
            impossible[:] = False
        self._name_impossible(impossible)
        columns = {"time": time, **self._wear(), **self._sensors()}
        self._read_ends(time, times.clock, codes)
        has_no_asset = (self.names == "").to_numpy()
        has_no_time = np.isnan(time) & ~unreadable & ~impossible
        keep = ~np.isnan(time) & ~has_no_asset & ~broken
        self._warn(has_no_time & ~broken, "no time, so the row is left out")
        self._warn(has_no_asset, "no asset, so the row is left out")
        # An asset may have its other rows in other files.
        for row in self._first_of_each_asset(~np.isin(codes, codes[keep | impossible])):
            self.problems.setdefault(self.names[row], f"{cells.where(row)}: no row of this asset has a time")
        self._count(
            {
                "faulty": broken | unreadable,
                "with no asset": has_no_asset,
                "with no time": has_no_time,
                "with an impossible time": impossible,
                "of bad quality": keep & (False if self.quality.bad_rows is None else self.quality.bad_rows),
                READ: keep,
            }
        )
        frame = pd.DataFrame({"asset": self.names, **columns})
        return Rows(
            frame=frame if keep.all() else frame[keep].reset_index(drop=True),
            clock=times.clock,
            file=cells.file,
            lines=cells.lines[keep],
            choices=self._choices(times),
            warnings=cells.warnings,
            problems=self.problems,
            roles=roles,
            units={name: unit for name, unit in self.units.items() if unit},
            marks=marks_of(self.names, np.where(keep, time, np.nan), self.topics),
            account=cells.account,
        )

    def _choices(self, times: Times) -> dict[str, str]:
        roles = self.roles
        account = self.cells.account
        for role, names in (("asset", [roles.asset]), ("time", roles.time), ("wear", roles.wear)):
            for name in names:
                account.use(name, role)
        by_role = {role: name for name, role in account.roles.items()}
        unnamed = "the row's number" if roles.asset == UNIT_NAME else "the name of the file or its folder"
        choices = {
            "asset": quoted(by_role["asset"]) if "asset" in by_role else unnamed,
            "time": " with ".join(map(quoted, roles.time))
            + (f" as {times.read_as}" if times.read_as else ""),
        }
        if roles.wear:
            choices["wear"] = f"{self.options.wear_combine} of " * (len(roles.wear) > 1) + listed(roles.wear)
            account.options |= {"wear_combine"} if len(roles.wear) > 1 else set()
        return choices | {
            role: quoted(by_role[role]) for role in ("outcome", "quantity", "entry age") if role in by_role
        }

    def _count(self, fates: dict[str, Bools]) -> None:
        """Each row has the first fate that fits it. A life table's row may have become several."""
        left = np.diff(self.cells.lines, prepend=-1) != 0
        for fate, rows in fates.items():
            self.cells.account.count(fate, int(np.count_nonzero(left & rows)))
            left &= ~rows

    def _name_impossible(self, impossible: Bools) -> None:
        if impossible.any():
            column = self.cells[self.roles.time[0]]
            cell = quoted(column.cell(int(np.argmax(impossible))))
            self._warn(
                impossible, f"{cell} in column {quoted(column.name)} is impossible, so the row is set aside"
            )

    def _fill_open_ends(self, time: Floats, unreadable: Bools) -> bool:
        """In a life table of dates, a unit that still runs has no date of removal, or one such as 2099."""
        blank = np.isnan(time) & ~unreadable
        if not (self.roles.installed and self.roles.outcome and self.names.is_unique) or blank.all():
            return False
        self._warn(blank, "no real date, so the unit counts as running until the latest date in the table")
        time[blank] = np.nanmax(time)
        return True

    def _read_ends(self, time: Floats, clock: Clock, codes: Ints) -> None:
        cells = self.cells
        roles = self.roles
        options = self.options
        if roles.outcome:
            column = cells[roles.outcome]
            stated = bool(options.outcome)
            self.topics |= outcomes_in(cells, column, self.names, time, options.words, stated)
        mode = heading_among(MODE_HEADINGS, list(self.topics))
        # A bare `mode` that every row has is how the machine was run.
        if mode and roles.outcome and ("fail" in column_key(mode) or "" in self.topics[mode].categories):
            self.topics[MODE] = self.topics.pop(mode)
            cells.account.use(mode, "failure mode")
        for topic, name in ((LAST_WORKING, roles.last_working), (INSTALLED, roles.installed)):
            if name and (times := read_times([cells[name]], self.numbers, options, codes)).clock == clock:
                cells.account.use(name, topic.strip())
                impossible = times.out_of_range | (placeholder_dates(times.values) & (clock != "age"))
                self._warn(impossible, f"the date in column {quoted(name)} is impossible, and is set aside")
                self._blame(times.unreadable & ~impossible, name, "a time like those of the readings")
                values, places = np.unique(np.where(impossible, np.nan, times.values), return_inverse=True)
                texts = ["" if np.isnan(value) else repr(value) for value in values.tolist()]
                self.topics[topic] = pd.Categorical(texts).take(places)
            elif name:
                self._leave(name, "keeps time in another way than the readings")

    def _read(self, name: str, role: str) -> Numbers:
        column = self.cells[name]
        read = self.numbers.read(column)
        # A sensor's name is no guide: `force_min` is not in minutes.
        self.units[role] = unit_of(name if role == "wear" else "", column.unit or read.unit)
        if (endless := np.isinf(read.values)).any():
            read = replace(
                read, values=np.where(endless, np.nan, read.values), unreadable=read.unreadable | endless
            )
        if (bad := self.quality.of(name)) is not None and read.is_numeric:
            read = replace(
                read, values=np.where(bad, np.nan, read.values), unreadable=read.unreadable & ~bad, words=0
            )
        return read

    def _leave(self, name: str, reason: str) -> None:
        self.cells.account.leave(name, f"it {reason}")
        self.cells.warnings.append(f"{self.cells.file}: {quoted(name)} {reason}, so it is not used.")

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
        account = self.cells.account
        taken |= {*ignored_columns(self.cells, self.options), *self.quality.columns}
        taken |= {name for name, role in account.roles.items() if role == COUNTER_CHECK}
        sensors = {}
        words = []
        running = running_column(self.options.running, self.cells.names)
        for name in (name for name in self.cells.names if name not in taken):
            if column_key(name) in ANSWERS:
                self._leave(name, "is the answer")
                continue
            if column_key(name) in (*OUTCOME_HEADINGS, *CENSORED_HEADINGS) and name != running:
                self._leave(name, "is an outcome and no sensor")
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
                    account.leave(name, "it holds dates" if found is None else "it holds remarks")
                else:
                    self.topics[label] = found
                    account.use(name, ATTRIBUTE)
                continue
            if self._counts_rows(name, read.values):
                account.leave(name, "it only counts the rows")
                continue
            sensors[label] = read.values
            account.use(name, SENSOR)
            if read.unreadable.any():
                cell = self.cells[name].cell(int(np.argmax(read.unreadable)))
                self._warn(
                    read.unreadable, f"{quoted(cell)} in column {quoted(name)} is taken as a missing reading"
                )
        if words:
            self.cells.warnings.append(f"{self.cells.file}: not numbers, so not used: {listed(words)}.")
        return sensors

    def _counts_rows(self, name: str, values: Floats) -> bool:
        """As a sensor, a sample's number would pass for steady wear."""
        words = heading_words(name)
        if not (words <= ROW_COUNTER_WORDS or name == "#"):
            return False
        names = self.names.to_numpy()
        steps = np.diff(values)
        by_asset = pd.Series(values).groupby(names).diff().dropna()
        return bool(
            not (values % 1).any() and ((steps == 1).all() or (len(by_asset) and (by_asset == 1).all()))
        )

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
