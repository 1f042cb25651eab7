"""The small tables beside the readings: work orders, the asset register and the tag map."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, listed, quoted, setting
from wearcast.tasks.core.opening import read_bytes
from wearcast.tasks.readers import meanings
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.readers.historian import SENSOR_HEADINGS
from wearcast.tasks.readers.marks import words_in
from wearcast.tasks.readers.meanings import heading_among, meaning_of
from wearcast.tasks.readers.tables import checked, parse_cells, read_names
from wearcast.tasks.readers.tables.cells import Cells, Column, is_missing, matches
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.readers.tables.typed import frame_cells
from wearcast.tasks.readers.tags import Tags
from wearcast.tasks.readers.times import Times, read_times
from wearcast.tasks.readers.vocabulary import asset_likeness, time_likeness
from wearcast.tasks.settings.reading import MEANINGS, ReadOptions

EVENT_HEADINGS = (
    "event", "event_type", "order_type", "work_type", "wo_type", "maintenance_type", "action", "activity",
    "outcome", "type",
)  # fmt: skip
UNREADABLE = "unreadable"
MOST_SPELLINGS = 10
VOCABULARY = 3  # a word in this many rows is the plant's own, and no slip of the pen


@dataclass(frozen=True)
class Event:
    asset: str
    event: str  # one of MEANINGS, or UNREADABLE
    time: float | None = None  # None: at the last reading
    clock: Clock = "age"
    age: float | None = None  # where a work order gives a counter beside its date
    whole_day: bool = False  # it has a date, but no time of day
    mode: str | None = None
    last_working: float | None = None  # on the same clock as `time`
    is_final: bool = False  # later readings are known to be of the failed part
    problem: str | None = None


@dataclass(frozen=True)
class Attribute:
    asset: str
    name: str
    word: str | None = None
    number: float | None = None


def record_cells(data: Path | pd.DataFrame, name: str, options: ReadOptions) -> Cells | None:
    """None for an empty file. It need not be written like the readings, so their options are a second try."""
    if isinstance(data, pd.DataFrame):
        return checked(frame_cells(data, f"the {name} DataFrame"), options) if len(data) else None
    content = read_bytes(data, options.limits)
    if not content.strip():
        return None
    stated = replace(options, time=None, wear=None)
    plain = replace(stated, delimiter=None, decimal=None, sheet=None)
    with suppress(UnicodeDecodeError):
        content.decode()
        plain = replace(plain, encoding=None)
    try:
        cells = parse_cells(content, data, plain, every_row=True)
    except InputError:
        lines = content.split(b"\n")
        unclosed = [k for k, line in enumerate(lines) if line.count(b'"') % 2]
        if len(unclosed) != 1 or content.startswith((b"PK", b"PAR1")):
            cells = parse_cells(content, data, stated, every_row=True)
        else:
            row = unclosed[0]
            lines[row] = lines[row].replace(b'"', b"")
            cells = parse_cells(b"\n".join(lines), data, plain, every_row=True)
            cells.warnings.append(
                f"{data}, row {row + 1}: a quotation mark that is not closed is passed over."
            )
    if not cells.named:
        raise InputError(f"{data} has no header. Add a first row that names the columns.")
    return cells if len(cells.lines) else None


def read_work_orders(cells: Cells, options: ReadOptions, own: Mapping[str, str]) -> list[Event]:
    """`own` names the user's column for any role. A faulty row becomes its asset's problem."""

    def column(role: str, found: Callable[[], str | None]) -> str | None:
        name = find_column(own[role], cells.names) if role in own else found()
        if name is None and (role in own or role in ("asset", "event")):
            raise InputError(
                f"{cells.file}: which of {listed(cells.names, 12)} is the {role}? "
                f"Say so with {setting('event_columns')}, such as {role}=COLUMN."
            )
        return name

    asset = str(column("asset", lambda: _asset_column(cells, options)))
    kind = str(column("event", lambda: heading_among(EVENT_HEADINGS, cells.names)))
    mode = column("mode", lambda: heading_among(meanings.MODE_HEADINGS, cells.names))
    earlier = column("last_working", lambda: heading_among(meanings.LAST_WORKING_HEADINGS, cells.names))
    when, counter = (column("time", lambda: None), None) if "time" in own else _time_columns(cells, earlier)
    names, words = read_names(cells[asset], cells), words_in(cells[kind])
    meant = {word: meaning_of(word, options.words) for word in words.categories}
    _refuse_vocabulary(cells, [word for word in words if word and not meant[word]])
    times, ages, lasts = (
        _times(cells, cells[name] if name else None, asset, options) for name in (when, counter, earlier)
    )
    modes = words_in(cells[mode]) if mode else [""] * len(names)
    has_hour = (
        matches(cells[when].text(), r".*\d[:hT]\d.*|\d{9,}.*|\d+[.,]\d+") if when else np.zeros(0, bool)
    )

    def problem(row: int, word: str) -> str | None:
        if cells.lines[row] in cells.broken:
            return cells.broken[cells.lines[row]]
        if not word:
            return "it names no event. Complete or remove it"
        if not meant[word]:
            near = "".join(
                f" Did you mean {quoted(m)}?" for m in get_close_matches(word.lower(), MEANINGS, 1)
            )
            return f"the event {quoted(word)} has no meaning.{near} Correct it, or set {setting('words')}"
        for name, read in ((when, times), (earlier, lasts)):
            if name and read.unreadable[row]:
                return (
                    f"{quoted(cells[name].cell(row))} in column {quoted(name)} is no clear time. Correct it"
                )
        if meant[word] == "installed" and np.isnan(times.values[row]):
            return "an installation needs a time"
        return None

    events = []
    for row, (name, word) in enumerate(zip(names, words, strict=True)):
        if meant[word] in ("ignore", "running"):
            continue
        if not name:
            cells.warnings.append(f"{cells.where(row)}: no asset, so the row is left out.")
        elif cause := problem(row, word):
            events.append(Event(name, UNREADABLE, problem=f"{cells.where(row)}: {cause}"))
        else:
            time, age, last = (_given(read.values[row]) for read in (times, ages, lasts))
            whole_day = times.clock != "age" and time is not None and not has_hour[row]
            last = last if lasts.clock == times.clock else None
            events.append(
                Event(name, str(meant[word]), time, times.clock, age, whole_day, modes[row] or None, last)
            )
    return events


def read_register(cells: Cells, options: ReadOptions, by: str | None) -> tuple[list[Attribute], list[Event]]:
    """Each asset's words and numbers, and its installation as an event."""
    asset = _asset_column(cells, options) or cells.names[0]
    names = read_names(cells[asset], cells)
    left_out = {asset, *(find_column(name, cells.names) for name in options.ignore)}
    dated = [name for name in cells.names if holds_dates(cells[name])]
    installed = heading_among(meanings.INSTALLED_HEADINGS, cells.names) or next(
        (name for name in dated if "install" in column_key(name)), None
    )
    # Under such a heading, a spreadsheet's day numbers are dates too.
    times = _times(cells, replace(cells[installed], name="date") if installed else None, asset, options)
    if installed and installed not in dated and times.clock == "age":
        times, installed = _times(cells, None, asset, options), None
    problems = {row: cells.broken[line] for row, line in enumerate(cells.lines) if line in cells.broken}
    attributes: dict[tuple[str, str], Attribute] = {}
    for column in (column for column in cells.columns if column.name not in {*left_out, *dated, installed}):
        if column_key(column.name) in (*meanings.OUTCOME_HEADINGS, *meanings.CENSORED_HEADINGS):
            cells.warnings.append(f"{cells.file}: {quoted(column.name)} tells an outcome, so it is not used.")
            continue
        read = _numbers(cells, column, asset, options).read(column)
        is_number = read.is_numeric and column.name != find_column(by or "", cells.names)
        if is_number and read.unreadable.any():
            row, is_number = int(np.argmax(read.unreadable)), False
            cell = f"{cells.where(row)}: {quoted(column.cell(row))}"
            cells.warnings.append(f"{cell} is no number, so {quoted(column.name)} is taken as categories.")
        for row, (name, word) in enumerate(zip(names, words_in(column), strict=True)):
            if name and word:
                value = (None, _given(read.values[row])) if is_number else (word, None)
                found = Attribute(name, column.name, *value)
                if attributes.setdefault((name, column.name), found) != found:
                    problems.setdefault(row, f"an earlier row gives another {quoted(column.name)}. Keep one")
    problems |= dict.fromkeys(np.flatnonzero(times.unreadable).tolist(), "the installation is no date")
    events = [
        Event(names[row], UNREADABLE, problem=f"{cells.where(row)}: {why}") for row, why in problems.items()
    ]
    events += [
        Event(name, "installed", time, times.clock)
        for name, time in zip(names, times.values.tolist(), strict=True)
        if name and not np.isnan(time)
    ]
    return list(attributes.values()), events


def read_tags(cells: Cells, options: ReadOptions) -> Tags:
    tag = heading_among(("tag", "tag_name", "tagname", "tag_id", "point"), cells.names)
    rest = replace(cells, columns=[column for column in cells.columns if column.name != tag])
    asset, sensor = _asset_column(rest, options), heading_among(SENSOR_HEADINGS, rest.names)
    if not (tag and asset and sensor):
        raise InputError(f"{cells.file} has {listed(cells.names)}. It needs `tag`, `asset` and `sensor`.")
    tags: dict[str, tuple[str, str]] = {}
    rows = zip(*(read_names(cells[name], cells) for name in (tag, asset, sensor)), strict=True)
    for row, (name, owner, measured) in enumerate(rows):
        if name and owner and measured and tags.setdefault(name, (owner, measured)) != (owner, measured):
            raise InputError(f"{cells.where(row)}: the tag {quoted(name)} has two meanings. Keep one.")
    return tags


def _asset_column(cells: Cells, options: ReadOptions) -> str | None:
    if found := find_column(options.asset or "", cells.names):
        return found
    best = max(map(asset_likeness, cells.names), default=0)
    candidates = [name for name in cells.names if asset_likeness(name) == best > 0]
    return candidates[0] if len(candidates) == 1 else None


def _time_columns(cells: Cells, taken: str | None) -> tuple[str | None, str | None]:
    """The time of each event, and a counter if there is one beside a date."""
    free = [name for name in cells.names if name != taken]
    dates = [name for name in free if holds_dates(cells[name]) or time_likeness(name) == 1]
    dates = [name for name in dates if time_likeness(name)] or dates
    ages = [name for name in free if time_likeness(name) > 1 and name not in dates]
    ages = [name for name in ages if time_likeness(name) == 3] or ages
    numbers = [
        name for name in free if not cells[name].is_text or matches(cells[name].text(), r"[\d.,]+").any()
    ]
    if len(dates) > 1 or (not dates and (len(ages) > 1 or (not ages and numbers))):
        raise InputError(
            f"{cells.file}: which of {listed(dates or ages or free, 12)} is the time? "
            f"Say so with {setting('event_columns')}, such as time=COLUMN."
        )
    if dates and not (ages and is_missing(cells[dates[0]].text()).all()):
        return dates[0], ages[0] if len(ages) == 1 else None
    return next(iter(ages), None), None


def _numbers(cells: Cells, column: Column, asset: str, options: ReadOptions) -> NumberReader:
    """With the readings' decimal mark, if the table does not settle its own."""
    try:
        (reader := NumberReader(cells, None, (asset,))).read(column)
    except InputError:
        return NumberReader(cells, options.decimal, (asset,))
    return reader


def _times(cells: Cells, column: Column | None, asset: str, options: ReadOptions) -> Times:
    """A few cells that are spelt unlike the rest, and would put all in doubt, are unreadable."""
    if column is None:
        return Times(np.full(len(cells.lines), np.nan), np.zeros(len(cells.lines), bool))
    try:
        return _all_times(cells, column, asset, options)
    except InputError as doubt:
        text = column.text()
        spellings = pc.replace_substring_regex(text, r"\d+", "9").to_numpy(zero_copy_only=False)
        is_filled = ~is_missing(text)
        is_odd, times = is_filled, _times(cells, None, asset, options)
        for spelling, _ in Counter(spellings[is_filled]).most_common(MOST_SPELLINGS):
            fewer = is_odd & (spellings != spelling)
            with suppress(InputError):
                blanked = replace(column, values=pc.if_else(fewer, None, text), stored=None)
                times, is_odd = _all_times(cells, blanked, asset, options), fewer
        if is_odd.sum() >= VOCABULARY:
            raise
        cells.warnings.append(str(doubt))
        return replace(times, unreadable=times.unreadable | is_odd)


def _all_times(cells: Cells, column: Column, asset: str, options: ReadOptions) -> Times:
    if holds_dates(column) or matches(column.text(), r"\d+:\d\d(:.*)?").any():
        numbers = NumberReader(cells, None, (asset,))
    elif not (read := (numbers := _numbers(cells, column, asset, options)).read(column)).is_numeric:
        return Times(read.values, read.unreadable)
    return read_times([column], numbers, options, np.arange(len(cells.lines)))


def _refuse_vocabulary(cells: Cells, unknown: list[str]) -> None:
    counts = Counter(unknown)
    if counts and max(counts.values()) >= VOCABULARY:
        words = [word for word, _ in counts.most_common()]
        raise InputError(
            f"{cells.file}: these events have no meaning: {listed(words, 12)}. Give each one with "
            f"{setting('words')}, such as {quoted(words[0] + '=replaced')}. The meanings are "
            f"{', '.join(MEANINGS)}."
        )


def _given(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
