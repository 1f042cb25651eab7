"""The rows of several files as one canonical table: sorted, with one row for each asset and time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, listed, quoted, setting
from wearcast.tasks.dataset.gathering import RECORDINGS
from wearcast.tasks.dataset.restarts import find_restart
from wearcast.tasks.readers.clock import Clock, timestamp
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.rows import CANONICAL, Rows
from wearcast.tasks.settings.reading import DEFAULT_TIME_UNIT, HOUR, SECONDS_IN, ReadOptions

MOST_WARNINGS = 20


@dataclass
class Readings:
    table: pd.DataFrame  # without the assets in `problems`
    problems: dict[str, str] = field(default_factory=dict)  # why an asset's readings cannot be trusted
    clock: Clock = "age"
    origins: dict[str, pd.Timestamp] = field(default_factory=dict)  # the date of age 0, where time was a date
    time_unit: str | None = None  # of ages counted from dates
    choices: dict[str, str] = field(default_factory=dict)  # in words, by role
    warnings: list[str] = field(default_factory=list)
    roles: Roles = field(default_factory=Roles)
    units: dict[str, str] = field(default_factory=dict)  # by column, where the files state them
    warned_of: set[str] = field(default_factory=set)  # assets that a warning names
    repeats: dict[str, int] = field(default_factory=dict)  # by asset, the rows that joined one of their time
    wear_falls: dict[str, bool] = field(default_factory=dict)  # by asset, where that would be a mistake

    @property
    def sensors(self) -> list[str]:
        return [name for name in self.table.columns if name not in CANONICAL]


def assemble(parts: Sequence[Rows], options: ReadOptions) -> Readings:
    """`parts` must hold all rows of each of their assets. Dates become ages since the first reading."""
    readings = merge_rows(parts, options)
    check_wear_rises(list(readings.wear_falls.values()))
    readings.warnings += twin_warnings([*readings.table["asset"].unique(), *readings.problems])
    if len(readings.table) and readings.clock != "age":
        readings.table = _with_ages(readings.table, readings.clock, options, readings)
    if (more := len(readings.warnings) - MOST_WARNINGS) > 1:
        readings.warnings[MOST_WARNINGS:] = [f"There are {more:,} more warnings."]
    return readings


def merge_rows(parts: Sequence[Rows], options: ReadOptions, spellings: Sequence[str] = ()) -> Readings:
    """Time stays on the files' clock. Columns that match `spellings` are spelt so."""
    readings = Readings(pd.DataFrame({"asset": pd.array([], dtype="str"), "time": np.empty(0)}))
    _gather_remarks(parts, readings)
    if parts := [part for part in parts if len(part.frame)]:
        readings.clock = _shared_clock(parts)
        frame = _stack(parts, spellings, readings.units)
        options.limits.check_columns(parts[0].file or "The data", len(frame.columns))
        table = _Merger(frame, parts, readings.clock, readings).merged()
        spoiled = table["asset"].isin(list(readings.problems))
        readings.table = table[~spoiled].reset_index(drop=True) if readings.problems else table
        if options.wear_combine == "worst" and len(readings.roles.wear or options.wear or ()) > 1:
            readings.wear_falls = _wear_falls(readings.table)
    return readings


def twin_warnings(names: Sequence[str], what: str = "assets") -> list[str]:
    index = pd.Index(sorted(names), dtype="str")
    plain = index.str.casefold().str.normalize("NFKC").str.replace(r"\s+", " ", regex=True)
    twins = index[plain.duplicated(keep=False)]
    return [f"These look alike but count as different {what}: {listed(twins)}."] if len(twins) else []


def _gather_remarks(parts: Sequence[Rows], readings: Readings) -> None:
    choices: dict[str, dict[str, str]] = {}
    for part in parts:
        readings.problems = part.problems | readings.problems if part.problems else readings.problems
        for role, choice in part.choices.items():
            choices.setdefault(role, {}).setdefault(column_key(choice), choice)
        known = readings.roles
        new = part.roles
        readings.roles = Roles(known.asset or new.asset, known.time or new.time, known.wear or new.wear)
    readings.choices = {role: " or ".join(said.values()) for role, said in choices.items()}
    readings.warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))


def _shared_clock(parts: Sequence[Rows]) -> Clock:
    files = {part.clock: part.file for part in parts}
    if len(files) > 1 and "age" in files:
        raise InputError(
            f"Time is a number in {files.pop('age')} but a date in {files.popitem()[1]}. "
            f"Use one kind in all files, or check {setting('time')}."
        )
    if len(files) > 1:
        raise InputError(
            f"Timestamps state their time zone in {files['utc']} but not in {files['local']}. "
            f"Name the zone of the latter with {setting('timezone')}."
        )
    return parts[0].clock


def _stack(parts: Sequence[Rows], spellings: Sequence[str], units: dict[str, str]) -> pd.DataFrame:
    spelling = {column_key(name): name for name in (*spellings, *CANONICAL)}
    frames = []
    stated_in: dict[str, str] = {}
    for part in parts:
        names = {name: spelling.setdefault(column_key(name), name) for name in part.frame.columns}
        if len(set(names.values())) < len(names):
            raise InputError(f"{part.file} has names that differ only in case or punctuation. Rename one.")
        frames.append(part.frame.set_axis(list(names.values()), axis=1))
        for name, unit in ((names[name], unit) for name, unit in part.units.items() if name in names):
            stated_in.setdefault(name, part.file)
            if units.setdefault(name, unit) != unit:
                raise InputError(
                    f"{quoted(name)} is in {units[name]} in {stated_in[name]} but in {unit} in {part.file}. "
                    "Convert it to one unit."
                )
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


class _Merger:
    """Rows of one asset and time become one. Where they disagree, the asset is set aside with the cause."""

    def __init__(self, frame: pd.DataFrame, parts: Sequence[Rows], clock: Clock, readings: Readings) -> None:
        self.parts = parts
        self.clock = clock
        self.readings = readings
        self.codes, self.names = pd.factorize(frame["asset"], sort=True)
        self.time = frame["time"].to_numpy(float)
        names = sorted(frame.columns.drop(["asset", "time"]), key=lambda name: name != "wear")
        self.columns = {name: frame[name].to_numpy(float) for name in names}
        self.contradictions: dict[int, str] = {}

    def merged(self) -> pd.DataFrame:
        turns = [np.zeros(len(part.frame), int) if part.turns is None else part.turns for part in self.parts]
        by_asset = np.lexsort((np.concatenate(turns), self.codes))
        codes = self.codes[by_asset]
        backwards = (np.diff(self.time[by_asset]) < 0) & (np.diff(codes) == 0)
        order = by_asset[np.lexsort((self.time[by_asset], codes))] if backwards.any() else by_asset
        time = self.time[order]
        starts = np.flatnonzero(np.r_[True, (np.diff(codes) != 0) | (np.diff(time) != 0)])
        columns = {name: self._one_of_each(name, order, starts) for name in self.columns}
        if len(starts) < len(order):
            joined = np.bincount(codes) - np.bincount(codes[starts])
            self.readings.repeats = {self.names[code]: int(joined[code]) for code in np.flatnonzero(joined)}
        if self.clock == "age":
            # Recordings come in the order of their names, 10 before 2, which tells of no restart.
            lengths = [len(part.frame) for part in self.parts]
            is_written = np.repeat([part.file != RECORDINGS for part in self.parts], lengths)
            # Shuffled rows step back about every other time, and need no closer look.
            drops = np.bincount(codes[1:][backwards], minlength=len(self.names))
            counts = np.bincount(codes)
            ends = np.cumsum(counts)
            for code in np.flatnonzero((drops > 0) & (2 * drops < counts)).tolist():
                rows = by_asset[ends[code] - counts[code] : ends[code]]
                self._look_for_restart(code, rows[is_written[rows]])
        for code, cause in self.contradictions.items():
            self.readings.problems.setdefault(self.names[code], cause)
        columns = {"asset": self.names.take(codes[starts]), "time": time[starts], **columns}
        return pd.DataFrame(columns, copy=False)

    def _one_of_each(self, name: str, order: Ints, starts: Ints) -> Floats:
        values = self.columns[name][order]
        if len(starts) == len(order):
            return values
        low = np.fmin.reduceat(values, starts)
        high = np.fmax.reduceat(values, starts)
        differing = np.flatnonzero(~np.isclose(low, high, rtol=1e-12, atol=0, equal_nan=True))
        if self.clock != "age" and len(differing):
            differing = differing[~self._in_repeated_hour(order[starts], differing)]
        codes, firsts = np.unique(self.codes[order[starts[differing]]], return_index=True)
        ends = np.r_[starts[1:], len(order)]
        for code, group in zip(codes.tolist(), differing[firsts], strict=True):
            if code not in self.contradictions:
                rows = order[starts[group] : ends[group]]
                found = self.columns[name][rows]
                pair = rows[sorted([np.nanargmin(found), np.nanargmax(found)])]
                if self._place(pair[0]) == self._place(pair[1]):  # recordings of one time have no order
                    pair = rows[[np.nanargmin(found), np.nanargmax(found)]]
                self.contradictions[code] = self._contradiction(name, *pair)
        return high

    def _in_repeated_hour(self, rows: Ints, differing: Ints) -> Bools:
        """Which of the `differing` among the merged `rows` only show that a clock was set back an hour."""
        codes = self.codes[rows]
        time = self.time[rows]
        is_apart = (np.diff(codes[differing]) != 0) | (np.diff(time[differing]) > SECONDS_IN["weeks"])
        is_repeated = np.zeros(len(differing), bool)
        for places in np.split(np.arange(len(differing)), np.flatnonzero(is_apart) + 1):
            first, last = differing[places[[0, -1]]]
            around = slice(max(first - 1, 0), last + 2)
            steps = np.diff(time[around][codes[around] == codes[first]])
            is_dense = len(steps) > 0 and steps.min() <= HOUR
            if time[last] - time[first] <= HOUR and (is_dense or _is_at_night(time[first])):
                is_repeated[places] = True
                name = self.names[codes[first]]
                when = timestamp(time[first], self.clock, None)
                remedy = f" If summer time ended, set {setting('timezone')}." if self.clock == "local" else ""
                self.readings.warned_of.add(name)
                self.readings.warnings.append(
                    f"{quoted(name)} has two readings for the same times from {when}, for up to an hour, as "
                    f"when a clock is set back. The larger of each pair is used.{remedy}"
                )
        return is_repeated

    def _contradiction(self, name: str, first: int, second: int) -> str:
        time = self.time[first]
        values = self.columns[name]
        when = f"{time:.12g}" if self.clock == "age" else timestamp(time, self.clock, None)
        return (
            f"two rows contradict each other at time {when}: {name} is {values[first]:.12g} in "
            f"{self._place(first)} but {values[second]:.12g} in {self._place(second)}. "
            "Correct or remove one"
        )

    def _look_for_restart(self, code: int, rows: Ints) -> None:
        filled = np.array([~np.isnan(values[rows]) for values in self.columns.values()] or [rows >= 0]).T
        found = find_restart(self.time[rows], filled, code in self.contradictions)
        if found is None:
            return
        (at, is_sure) = found
        name = self.names[code]
        step = f"from {self.time[rows[at - 1]]:.12g} to {self.time[rows[at]]:.12g} in {self._place(rows[at])}"
        if is_sure:
            otherwise = self.contradictions.get(code, "sort the rows by time")
            self.readings.problems.setdefault(
                name,
                f"time restarts {step}: a likely replacement. Give the new component a name of its own. "
                f"If it was not replaced, {otherwise}",
            )
        else:
            self.readings.warned_of.add(name)
            self.readings.warnings.append(
                f"Time of {quoted(name)} goes back {step}. The rows were sorted; if this is a replacement, "
                "give the new component a name of its own."
            )

    def _place(self, row: int) -> str:
        for part in self.parts:
            if row < len(part.frame):
                break
            row -= len(part.frame)
        return part.file if part.lines is None else f"{part.file}, row {part.lines[row]}"


def _is_at_night(seconds: float) -> bool:
    """When summer time ends."""
    return HOUR <= seconds % SECONDS_IN["days"] < 4 * HOUR


def _with_ages(table: pd.DataFrame, clock: Clock, options: ReadOptions, readings: Readings) -> pd.DataFrame:
    readings.time_unit = readings.units["time"] = options.time_unit or DEFAULT_TIME_UNIT
    times = table.groupby("asset", sort=False)["time"]
    readings.origins = {
        str(name): timestamp(first, clock, options.timezone) for name, first in times.first().items()
    }
    column = readings.choices.get("time", "timestamps")
    readings.choices["time"] = f"{column}, as {readings.time_unit} since each asset's first reading"
    return table.assign(time=(table["time"] - times.transform("first")) / SECONDS_IN[readings.time_unit])


def _wear_falls(table: pd.DataFrame) -> dict[str, bool]:
    if "wear" not in table:
        return {}
    wear = table.dropna(subset="wear").groupby("asset")["wear"]
    return (wear.last() < wear.first())[wear.size() >= 5].to_dict()


def check_wear_rises(falls: Sequence[bool]) -> None:
    if sum(falls) > 0.75 * len(falls):
        raise InputError(
            "The wear falls with time, so its largest column is not the worst. "
            f"Set {setting('wear_combine')} to min or mean."
        )
