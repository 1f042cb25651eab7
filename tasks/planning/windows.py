"""When maintenance can be done: from a cron expression, or from a table of dates and capacities."""

from dataclasses import dataclass, field, replace
from itertools import islice, takewhile
from math import inf
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.cron import due_times
from wearcast.tasks.core.names import column_key, listed, quoted, split_unit
from wearcast.tasks.planning.timeline import Timeline
from wearcast.tasks.readers.records import record_cells
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.readers.times import read_times
from wearcast.tasks.settings.plan import MOST_WINDOWS, PlanSettings, plan_setting
from wearcast.tasks.settings.reading import DAY, ReadOptions

DATE_HEADINGS = ("date", "start", "start_date", "window", "datetime", "timestamp", "day", "from", "time")
CAPACITY_HEADINGS = ("capacity", "crew", "jobs", "slots", "crew_size", "max_jobs")

Source: TypeAlias = str | Path | pd.DataFrame  # a cron expression, a file, or its table


@dataclass(frozen=True)
class Window:
    start: float  # seconds since 1970
    date: str  # as the plan writes it
    capacity: float  # inf: no limit
    is_whole_day: bool = False


@dataclass(frozen=True)
class Calendar:
    coming: list[Window]
    under_way: Window | None  # the last that began within the day before the plan starts
    next_after: float | None  # the start of the first window beyond the plan, if that is known
    notes: list[str] = field(default_factory=list)


def window_source(windows: str | Path, folder: Path) -> Source:
    """A file, which counts from `folder`, or else a cron expression that is known to be sound."""
    if isinstance(windows, str) and len(windows.split()) == 5 and not Path(windows).suffix:
        if next(due_times(windows, 0.0, "UTC"), None) is None:
            raise InputError(
                f"{plan_setting('windows')} is {quoted(windows)}, which names no time. The fields of a cron "
                "expression are minute, hour, day of the month, month and day of the week: '0 6 * * 6' is "
                "Saturdays at 06:00."
            )
        return windows
    path = folder / Path(windows).expanduser()
    if not path.is_file():
        raise InputError(
            f"{plan_setting('windows')} is {quoted(windows)}, which is neither a file nor a cron expression "
            "of five fields, such as '0 6 * * 6' for Saturdays at 06:00."
        )
    return path


def read_calendar(
    source: Source, start: float, timeline: Timeline, settings: PlanSettings, reading: ReadOptions
) -> Calendar:
    crew = inf if settings.crew is None else settings.crew
    if isinstance(source, str):
        most = settings.windows_ahead
        zone = timeline.zone.key
        begun_starts = takewhile(lambda instant: instant < start, due_times(source, start - DAY, zone))
        starts = [*begun_starts, *islice(due_times(source, start - 1, zone), most + 1)]
        windows = [Window(instant, timeline.text(instant), crew) for instant in starts]
        notes: list[str] = []
    else:
        most = MOST_WINDOWS
        windows, notes = read_windows(source, timeline, crew, reading)
    today = timeline.midnight(start)
    coming = [window for window in windows if window.start >= (today if window.is_whole_day else start)]
    if not coming:
        raise InputError(
            f"{plan_setting('windows')} has no window with any capacity from {timeline.text(start)} on, when "
            f"the plan starts. Add later dates, or set an earlier {plan_setting('start')}."
        )
    begun = [window for window in windows if start - DAY < window.start < coming[0].start]
    return Calendar(
        coming=coming[:most],
        under_way=begun[-1] if begun and not begun[-1].is_whole_day else None,
        next_after=coming[most].start if len(coming) > most else None,
        notes=notes,
    )


def read_windows(
    table: Path | pd.DataFrame, timeline: Timeline, crew: float, reading: ReadOptions
) -> tuple[list[Window], list[str]]:
    """The windows that have any capacity, in order of date, and remarks on the file."""
    options = replace(reading, timezone=timeline.zone.key)
    cells = record_cells(table, "windows", options)
    if cells is None:
        name = table if isinstance(table, Path) else "The windows DataFrame"
        raise InputError(f"{name} lists no window. Give it a column `date`, with a row for each.")
    for line, cause in cells.broken.items():
        raise InputError(f"{cells.file}, row {line}: {cause}.")
    numbers = NumberReader(cells, None)
    date_columns = _date_columns(cells)
    starts = _starts(cells, date_columns, numbers, options)
    capacity_column = _heading(CAPACITY_HEADINGS, cells)
    capacities = _capacities(cells, capacity_column, numbers, crew)
    is_whole_day = all(timeline.midnight(instant) == instant for instant in starts)
    written = timeline.day if is_whole_day else timeline.text
    windows = [
        Window(instant, written(instant), capacity, is_whole_day)
        for instant, capacity in sorted(zip(starts.tolist(), capacities.tolist(), strict=True))
        if capacity > 0
    ]
    notes = list(cells.warnings)
    if unused := [name for name in cells.names if name not in (*date_columns, capacity_column)]:
        notes.append(
            f"In {Path(cells.file).name}, only the date and the capacity count, not {listed(unused)}."
        )
    return windows, notes


def _heading(headings: tuple[str, ...], cells: Cells) -> str | None:
    by_key = {column_key(split_unit(name)[0]): name for name in cells.names}
    return next((by_key[heading] for heading in headings if heading in by_key), None)


def _date_columns(cells: Cells) -> list[str]:
    """The date, and the time of day where that has a column of its own."""
    dated = [column.name for column in cells.columns if holds_dates(column)]
    name = dated[0] if len(dated) == 1 else _heading(DATE_HEADINGS, cells)
    if name is None:
        raise InputError(f"{cells.file}: which of {listed(cells.names)} holds the dates? Name it `date`.")
    time_of_day = _heading(("time", "start_time"), cells)
    return [name] if time_of_day in (None, *dated, name) else [name, str(time_of_day)]


def _starts(cells: Cells, names: list[str], numbers: NumberReader, options: ReadOptions) -> Floats:
    columns = [cells[name] for name in names]
    times = read_times(columns, numbers, options, np.zeros(len(cells.lines), np.int64))
    first_rows: dict[float, int] = {}
    for row, instant in enumerate(times.values.tolist()):
        text = " ".join(column.cell(row) for column in columns)
        if times.clock == "age" or np.isnan(instant):
            raise InputError(
                f"{cells.where(row)}: {quoted(text)} is no date such as 2025-03-01 or 2025-03-01 06:00. "
                "Correct it, or remove the row."
            )
        if first_rows.setdefault(instant, row) != row:
            raise InputError(
                f"{cells.where(row)}: {quoted(text)} is also in row {cells.lines[first_rows[instant]]}. "
                "Give each window one row, with its whole capacity."
            )
    return times.values


def _capacities(cells: Cells, name: str | None, numbers: NumberReader, crew: float) -> Floats:
    """An empty cell has the crew's."""
    if name is None:
        others = [column for column in cells.columns if not holds_dates(column)]
        if crew == inf and any(np.isfinite(numbers.read(column).values).all() for column in others):
            raise InputError(
                f"{cells.file}: which of {listed(cells.names)} is the number of jobs that fit in a window? "
                f"Name it `capacity`, or set {plan_setting('crew')}."
            )
        return np.full(len(cells.lines), crew)
    read = numbers.read(cells[name])
    for row in np.flatnonzero(read.unreadable | (read.values < 0)).tolist():
        raise InputError(
            f"{cells.where(row)}: the capacity {quoted(cells[name].cell(row))} is not a number of jobs, 0 or "
            "more. Correct it."
        )
    for row in np.flatnonzero(np.isnan(read.values) & (crew == inf)).tolist():
        raise InputError(
            f"{cells.where(row)}: the capacity is empty. Fill it in, or set {plan_setting('crew')}."
        )
    return np.where(np.isnan(read.values), crew, read.values)
