"""The column of values of a long table, in which each sensor has units and state words of its own."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.regimes import is_regime_heading
from wearcast.tasks.core.names import column_key, find_column, quoted
from wearcast.tasks.readers.marks import flags_in, words_in
from wearcast.tasks.readers.meanings import OUTCOME_HEADINGS, RUNS
from wearcast.tasks.readers.tables.cells import Cells, Column, matches
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.readers.units import converted, finest
from wearcast.tasks.readers.vocabulary import MISSING, unit_of
from wearcast.tasks.settings.reading import ReadOptions


def read_values(
    cells: Cells, column: Column, sensors: pd.Categorical, unit_column: Column | None, options: ReadOptions
) -> tuple[Floats, dict[str, str], set[str]]:
    """The values, each sensor's unit, and the sensors whose 0 and 1 stand for words such as `Off`."""
    numbers = NumberReader(cells, options.decimal)
    read = numbers.read(column)
    values = read.values.copy()
    unreadable = read.unreadable.copy()
    units: dict[str, str] = {}
    if read.unit or (unreadable.any() and matches(column.text().filter(unreadable), r".*\d\s*\D+\d?").any()):
        for sensor, rows in pd.Series(sensors).groupby(sensors, observed=True).indices.items():
            own = numbers.read(replace(column.take(rows), name=str(sensor)))
            values[rows], unreadable[rows] = own.values, own.unreadable
            units |= {str(sensor): own.unit} if own.unit else {}
    values[np.isinf(values)] = np.nan
    if unit_column is not None:
        units |= _convert_by_column(cells, values, sensors, words_in(unit_column))
    flags = _read_state_words(cells, column, values, unreadable, sensors, options)
    return values, units, flags


def rows_of_word_tags(column: Column, sensors: pd.Categorical, options: ReadOptions) -> Bools:
    """The rows of those tags that name regimes in words."""
    if not column.is_text or not (rows := np.flatnonzero(matches(column.text(), r"\pL.*"))).size:
        return np.zeros(len(sensors), bool)
    lettered = np.bincount(sensors.codes[rows], minlength=len(sensors.categories))
    has_only_words = lettered == np.bincount(sensors.codes, minlength=len(sensors.categories))
    taken = {column_key(name) for name in (*OUTCOME_HEADINGS, options.outcome or "", options.running or "")}
    taken |= set(map(column_key, options.ignore))
    words = words_in(column.take(rows))
    names = [
        name
        for code, name in enumerate(sensors.categories)
        if lettered[code] and (has_only_words[code] or is_regime_heading(name))
        if column_key(name) not in taken and are_regimes(name, words[sensors.codes[rows] == code].unique())
    ]
    return np.asarray(sensors.isin(names))


def are_regimes(tag: str, words: Iterable[str]) -> bool:
    """Not the `On` and `Off` of a switch, nor the one complaint of a sensor that is down."""
    distinct = {word for word in words if word.lower() not in MISSING}
    if all(column_key(word) in RUNS for word in distinct):
        return False
    return is_regime_heading(tag) or len(distinct) > 2


def shared_unit(cells: Cells, sensor: str, units: Iterable[str]) -> str:
    """The one that a sensor's readings are converted to."""
    written = sorted(set(units))
    target = finest(written)
    if target is None:
        raise InputError(
            f"{cells.file}: {quoted(sensor)} is in {written[0]} and in {written[1]}. Convert it to one unit."
        )
    for unit in (unit for unit in written if unit != target):
        cells.warnings.append(f"Readings of {quoted(sensor)} in {unit} are converted to {target}.")
    return target


def _convert_by_column(
    cells: Cells, values: Floats, sensors: pd.Categorical, written: pd.Categorical
) -> dict[str, str]:
    """Changes `values` in place."""
    row_units = pd.Categorical([word and unit_of("", word) for word in written.categories]).take(
        written.codes
    )
    groups = pd.DataFrame({"sensor": sensors, "unit": row_units}).groupby(["sensor", "unit"], observed=True)
    by_sensor: dict[str, dict[str, np.ndarray]] = {}
    for (sensor, unit), rows in groups.indices.items():
        if sensor and unit:
            by_sensor.setdefault(sensor, {})[unit] = rows
    units = {sensor: shared_unit(cells, sensor, own) for sensor, own in by_sensor.items()}
    for sensor, own in by_sensor.items():
        for unit in own.keys() - {units[sensor]}:
            values[own[unit]] = converted(values[own[unit]], unit, units[sensor])
    return units


def _read_state_words(
    cells: Cells,
    column: Column,
    values: Floats,
    unreadable: np.ndarray,
    sensors: pd.Categorical,
    options: ReadOptions,
) -> set[str]:
    """In place. `Off` is 0 in a tag that only switches, and a missing reading in one that measures."""
    rows = np.flatnonzero(unreadable)
    if not len(rows):
        return set()
    measuring = np.zeros(len(sensors.categories), bool)
    measuring[sensors.codes[(values != 0) & (values != 1) & ~np.isnan(values)]] = True
    states = flags_in(column.take(rows))
    # A speed that tells whether the machine runs is truly 0 where it says `Stopped`.
    is_speed = sensors[rows] == find_column(options.running or "", list(sensors.categories))
    values[rows] = np.where(~measuring[sensors.codes[rows]] | (is_speed & (states == 0)), states, np.nan)
    if len(missing := rows[np.isnan(values[rows])]):
        more = f" (and {len(missing) - 1:,} more)" if len(missing) > 1 else ""
        cell = quoted(column.cell(missing[0]))
        cells.warnings.append(f"{cells.where(missing[0])}{more}: {cell} is taken as a missing reading.")
    switching = rows[~np.isnan(values[rows]) & ~measuring[sensors.codes[rows]]]
    return set(sensors[switching].unique())
