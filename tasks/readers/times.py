"""A table's time column, as ages or as instants."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import heading_words, quoted, setting
from wearcast.tasks.readers.clock import FIRST_SECOND, LAST_SECOND, Clock, locate
from wearcast.tasks.readers.tables.cells import Column, is_missing, matches
from wearcast.tasks.readers.tables.dates import Instants, holds_dates, read_dates
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.readers.vocabulary import DATE_WORDS, unit_of
from wearcast.tasks.settings.reading import SECONDS_IN, ReadOptions

_DURATION = r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
EXCEL_DAY_OF_1970 = 25_569


@dataclass(frozen=True)
class Times:
    values: Floats  # NaN where missing or unreadable
    unreadable: Bools
    clock: Clock = "age"
    unit: str = ""  # of ages, where the file states it
    read_as: str = ""  # said to the user where numbers were taken for something else
    _out_of_range: Bools | None = None

    @property
    def out_of_range(self) -> Bools:
        """Dates before 1900 or after 2200, which are `unreadable` too."""
        return np.zeros(len(self.values), bool) if self._out_of_range is None else self._out_of_range


def read_times(columns: list[Column], numbers: NumberReader, options: ReadOptions, assets: Ints) -> Times:
    cells = numbers.cells
    column = date_with_time_of_day(columns)
    read_as = ""
    if holds_dates(column):
        instants = read_dates(column, cells, options.day_first)
    elif column.is_text and matches(column.values.slice(0, 100), rf"\s*{_DURATION}\s*").mean() > 0.5:
        cells.account.options.add("time_unit")
        return _durations(column, options.time_unit or "hours")
    else:
        read = numbers.read(column)
        if not read.is_numeric:
            row = int(np.argmax(read.unreadable))
            raise InputError(
                f"{cells.where(row)}: {quoted(column.cell(row))} in column {quoted(column.name)} is "
                "neither a number nor a date such as 2024-01-31 14:00. "
                f"Check {setting('time')} and {setting('decimal')}."
            )
        unreadable = read.unreadable | np.isinf(read.values) | (read.values < 0)
        values = np.where(unreadable, np.nan, read.values)
        numbered = _numbers_as_dates(column, values, numbers)
        if numbered is None:
            return Times(values, unreadable, unit=unit_of(column.name, column.unit or read.unit))
        instants = Instants(numbered[0], np.full(len(values), "Unix" in numbered[1]), unreadable)
        read_as = numbered[1]
    seconds, clock = locate(
        instants.seconds, instants.zoned, options.timezone, cells.file, cells.warnings, assets
    )
    cells.account.options |= {"timezone", "day_first"}
    return Times(
        values=seconds,
        unreadable=instants.unreadable | (np.isnan(seconds) & ~np.isnan(instants.seconds)),
        clock=clock,
        read_as=read_as,
        _out_of_range=(instants.seconds <= FIRST_SECOND) | (instants.seconds >= LAST_SECOND),
    )


def date_with_time_of_day(columns: list[Column]) -> Column:
    """A single column is returned as it is."""
    if len(columns) == 1:
        return columns[0]
    days = pc.replace_substring_regex(columns[0].text(), r"[ T]0?0:00(:00(\.0+)?)?$", "")
    joined = pc.binary_join_element_wise(days, columns[1].text(), pa.scalar(" ", pa.large_string()))
    return Column(columns[0].name, pc.utf8_trim_whitespace(joined))


def _durations(column: Column, unit: str) -> Times:
    text = column.text()
    fits = matches(text, _DURATION)
    parts = [pc.replace_substring_regex(text.filter(fits), f"^{_DURATION}$", f"0\\{k}") for k in (1, 2, 3)]
    hours, minutes, seconds = (part.cast(pa.float64()).to_numpy() for part in parts)
    values = np.full(len(text), np.nan)
    values[fits] = (3600 * hours + 60 * minutes + seconds) / SECONDS_IN[unit]
    return Times(values, ~fits & ~is_missing(text), unit=unit, read_as=f"h:mm:ss, in {unit}")


def _numbers_as_dates(column: Column, values: Floats, numbers: NumberReader) -> tuple[Floats, str] | None:
    """Only under a heading such as `date`, and only in ranges that no asset's age has."""
    words = heading_words(column.name)
    if not words & (DATE_WORDS | {"time"}) or np.isnan(values).all():
        return None
    low = np.nanmin(values)
    high = np.nanmax(values)
    # As a `time`, 1,700,000,000 is an instant unless its unit is milliseconds: that is 20 days of age.
    for per_second in (1, 1e3, 1e6, 1e9) if words & DATE_WORDS or not words & {"ms", "us"} else ():
        if low >= 1e9 * per_second and high < 4e9 * per_second:
            return values / per_second, "Unix time"
    if words & DATE_WORDS and not words & set(SECONDS_IN):
        if low >= 19_700_101 and high <= 21_001_231:
            dated = read_dates(column, numbers.cells, None)
            return None if dated.unreadable.any() else (dated.seconds, "yyyymmdd")
        if low >= 30_000 and high < 70_000:
            return np.round((values - EXCEL_DAY_OF_1970) * 86_400, 3), "Excel dates"
    return None
