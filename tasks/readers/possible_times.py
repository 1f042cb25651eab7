"""A table's times without those that cannot be true."""

from contextlib import suppress

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import quoted
from wearcast.tasks.readers.impossible import credible_counter, placeholder_dates
from wearcast.tasks.readers.tables.cells import Cells
from wearcast.tasks.readers.tables.dates import holds_dates, read_dates
from wearcast.tasks.readers.times import Times
from wearcast.tasks.readers.vocabulary import time_likeness
from wearcast.tasks.settings.reading import SECONDS_IN, ReadOptions

COUNTER_CHECK = "date, to check the counter"  # a column's role


def possible_times(
    cells: Cells, times: Times, heading: str, assets: Ints, options: ReadOptions
) -> tuple[Floats, Bools]:
    """The times, with NaN for each that is impossible, and which those are."""
    if times.clock != "age":
        impossible = times.out_of_range | placeholder_dates(times.values)
        return np.where(impossible, np.nan, times.values), impossible
    ages = times.values.copy()
    dates = _dates_beside(cells, heading, options) if times.unit in SECONDS_IN else None
    if dates is not None:
        order = np.lexsort((ages, dates, assets))
        order = order[~np.isnan(ages + dates)[order]]
        for rows in np.split(order, np.flatnonzero(np.diff(assets[order])) + 1):
            ages[rows], faults = credible_counter(dates[rows], ages[rows], times.unit)
            for row in (row for row in rows[faults] if not np.isnan(ages[row])):
                cells.warnings.append(
                    f"{cells.where(row)}: {quoted(heading)} advances faster than the clock. That jump is "
                    "taken out of the age."
                )
    return ages, np.isnan(ages) & ~np.isnan(times.values)


def _dates_beside(cells: Cells, counter: str, options: ReadOptions) -> Floats | None:
    free = set(cells.account.unexplained()) - {counter}
    dated = [
        one for one in cells.columns if one.name in free and time_likeness(one.name) and holds_dates(one)
    ]
    if len(dated) == 1:
        with suppress(InputError):  # such as dates whose order of day and month is unknown
            dates = read_dates(dated[0], cells, options.day_first).seconds
            cells.account.use(dated[0].name, COUNTER_CHECK)
            return np.where(placeholder_dates(dates), np.nan, dates)
    return None
