"""A historian's export: a row for each reading of each sensor, or a column for each tag."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, listed, quoted, setting
from wearcast.tasks.readers.marks import flags_in, marks_of, outcomes_in, words_in
from wearcast.tasks.readers.meanings import OUTCOME_HEADINGS, heading_among
from wearcast.tasks.readers.roles import Roles, no_column
from wearcast.tasks.readers.rows import Rows, rows_of
from wearcast.tasks.readers.tables import read_names
from wearcast.tasks.readers.tables.cells import Cells, Column
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.readers.tags import Split, Tags, pattern_that_finds, splitter
from wearcast.tasks.readers.vocabulary import ANSWERS, asset_likeness, unit_of
from wearcast.tasks.settings.reading import ReadOptions

SENSOR_HEADINGS = (
    "sensor", "sensor_name", "sensor_id", "parameter", "variable", "signal", "channel", "metric",
    "measurement", "tag", "tag_name", "tagname", "tag_id", "point",
)  # fmt: skip
VALUE_HEADINGS = ("value", "val", "reading", "sensor_value", "tag_value")
QUALITY_HEADINGS = ("quality", "qual", "quality_code", "opc_quality", "opcquality")
GOOD = r"good.*|ok|valid|true|19[2-9]|20\d|21\d|"  # words, the good codes of OPC DA, or an empty cell
MOST_QUALITIES = 5
ASSET, VALUE = "\nasset", "\nvalue"  # columns made here. No heading starts with a line break


@dataclass(frozen=True)
class Shape:
    """Without a `sensor` column, the headings are the tags."""

    split: Split | None
    sensor: str | None = None
    value: str = ""


def shape_of(cells: Cells, options: ReadOptions, tags: Tags | None, measured: str = "value") -> Shape | None:
    """None for a table with a row for each asset and time. `measured` names the sensor if no tag does."""
    is_tagged = tags is not None or options.tag_pattern is not None
    split = splitter(tags, options.tag_pattern, options.value or measured) if is_tagged else None
    (sensor, value), names = _columns(cells, options), cells.names
    if sensor and value:
        has_asset = any(asset_likeness(name) for name in names if name != sensor)
        tags_are_assets = asset_likeness(sensor) and not (split or has_asset or options.sensor)
        is_taken = sensor in {find_column(name, names) for name in (options.asset or "", *options.ignore)}
        if not (tags_are_assets or is_taken) and (cells[sensor].is_text or options.sensor or split):
            return Shape(split, sensor, value)
    elif options.sensor and (sensor or value or get_close_matches(options.sensor, names)):
        role, name = ("value", options.value or "value") if sensor else ("sensor", options.sensor)
        raise no_column(cells, name, role)
    is_tidy = any(asset_likeness(name) > 1 and cells[name].is_text for name in names)
    return Shape(split) if split and not is_tidy and any(map(split, names)) else None


def _columns(cells: Cells, options: ReadOptions) -> tuple[str | None, str | None]:
    """Of sensors and of values."""
    names = cells.names
    sensor = find_column(options.sensor, names) if options.sensor else heading_among(SENSOR_HEADINGS, names)
    value = find_column(options.value, names) if options.value else heading_among(VALUE_HEADINGS, names)
    return sensor, value


def found_pattern(cells: Cells, options: ReadOptions, assets: Collection[str]) -> str | None:
    """How the tags spell the `assets` of the work orders, in a table that has no column of assets."""
    sensor, value = _columns(cells, options)
    if not assets or options.asset or any(asset_likeness(name) for name in cells.names if name != sensor):
        return None
    if not (sensor and value):
        return pattern_that_finds(assets, cells.names)
    pattern = pattern_that_finds(assets, words_in(cells[sensor]).categories)
    return None if pattern == "{asset}" and asset_likeness(sensor) else pattern


def series_of(
    cells: Cells, shape: Shape, options: ReadOptions, asset: str, one_of_many: bool, hint: Roles
) -> Rows:
    """Rows of `asset`, `time`, `sensor` and `value`. A reading of bad quality is NaN."""
    if shape.sensor is None:
        rows = _wide(cells, shape, options, hint)
    else:
        rows = _long(cells, shape, shape.sensor, options, asset, one_of_many, hint)
    rows.is_long = True
    if options.tag_pattern and "asset" in rows.choices:
        rows.choices["asset"] += f", as {quoted(options.tag_pattern)}"
    rows.roles = replace(rows.roles, asset=None) if rows.roles.asset == ASSET else rows.roles
    if len(rows.frame):
        sensors = list(rows.frame["sensor"].cat.categories)
        unused = [name for name in sensors if column_key(name) in ANSWERS]
        rows.warnings += [
            f"{cells.file}: {quoted(name)} is the answer, so it is not used." for name in unused
        ]
        if unused := unused + [found for name in options.ignore if (found := find_column(name, sensors))]:
            rows.frame = rows.frame[~rows.frame["sensor"].isin(unused)]
    return rows


def _long(
    cells: Cells, shape: Shape, heading: str, options: ReadOptions, asset: str, one_of_many: bool, hint: Roles
) -> Rows:
    sensors = pd.Categorical(read_names(cells[heading], cells))
    quality, unit = _quality_column(cells, options), _unit_column(cells, shape, options)
    others = [column for column in cells.columns if column.name not in (heading, shape.value, quality, unit)]
    has_labels = any(column.is_text and not holds_dates(column) for column in others) and not one_of_many
    is_named = options.asset or has_labels or any(asset_likeness(column.name) for column in others)
    if shape.split or not is_named:
        assets = pd.Categorical([asset]).take(np.zeros(len(sensors), int))
        if shape.split:
            assets, sensors = _split_tags(cells, sensors, shape.split)
        others = [column for column in others if not asset_likeness(column.name)]
        others.append(Column(ASSET, pa.array(assets.categories, pa.large_string()).take(assets.codes)))
    values = _values(cells, cells[shape.value], options)
    if quality:
        values = np.where(_is_good(cells, cells[quality], options), values, np.nan)
    named = np.flatnonzero(sensors != "")
    narrow = replace(cells, columns=[*others, Column(VALUE, pa.array(values))])
    plain = replace(
        options, wear=(), outcome=None, asset=ASSET if shape.split or not is_named else options.asset
    )
    narrow = narrow if len(named) == len(sensors) else narrow.take(named)
    rows = rows_of(narrow, plain, asset, one_of_many=one_of_many, hint=hint)
    if rows.lines is None:
        return rows if len(named) else replace(rows, warnings=cells.warnings)
    places = np.searchsorted(cells.lines, rows.lines)
    extra = rows.frame.drop(columns=VALUE)
    rows.frame = rows.frame[["asset", "time"]].assign(sensor=sensors[places], value=rows.frame[VALUE])
    rows.units |= _units(cells, cells[unit], sensors) if unit else {}
    rows.choices["sensors"] = f"{quoted(heading)} and {quoted(shape.value)}"
    if rows.roles.asset == ASSET:
        rows.choices["asset"] = f"the tags in {quoted(heading)}" if shape.split else "the name of the file"
    _take_outcome(rows, cells, cells[shape.value].take(places), options)
    if len(extra.columns) > 2:  # such as an hour counter beside every reading
        beside = _melted(extra.drop_duplicates(["asset", "time"]), {c: (None, c) for c in extra.columns[2:]})
        rows.frame = pd.concat([rows.frame, beside], ignore_index=True).astype({"sensor": "category"})
    return rows


def _wide(cells: Cells, shape: Shape, options: ReadOptions, hint: Roles) -> Rows:
    assert shape.split
    plain = replace(options, wear=(), asset=ASSET, assets=())
    one = Column(ASSET, pa.repeat(pa.scalar("all", pa.large_string()), len(cells.lines)))
    columns = [
        replace(column, values=pa.array(flags), stored=None)
        if shape.split(column.name) and column.is_text and not np.isnan(flags := flags_in(column)).all()
        and not NumberReader(cells, options.decimal).read(column).is_numeric
        else column
        for column in cells.columns
    ]  # fmt: skip
    rows = rows_of(replace(cells, columns=[*columns, one]), plain, "", hint=hint)
    found = {name: shape.split(name) for name in rows.frame.columns[2:]}
    if unknown := [name for name, meaning in found.items() if not meaning]:
        rows.warnings.append(_unknown_tags(unknown))
    known = {name: at for name, at in found.items() if at and at[0] in (options.assets or at[:1])}
    # A row is all assets', so a bad one spoils none of them.
    rows.warnings += [f"{cause}. The row is left out." for cause in rows.problems.values()]
    rows.units = {known[name][1] if name in known else name: unit for name, unit in rows.units.items()}
    rows.choices["asset"] = "the headings"
    return replace(rows, frame=_melted(rows.frame, known), problems={}, marks={})


def _melted(frame: pd.DataFrame, columns: Mapping[str, tuple[str | None, str]]) -> pd.DataFrame:
    """`columns` gives the asset and sensor of each. An asset of None is that of the row."""
    pieces = [frame[["asset", "time"]].iloc[:0].assign(sensor="", value=0.0)]
    for name, (asset, sensor) in columns.items():
        own = frame.loc[frame[name].notna(), ["asset", "time", name]].rename(columns={name: "value"})
        pieces.append(own.assign(sensor=sensor, **({"asset": asset} if asset else {})))
    return pd.concat(pieces, ignore_index=True).astype({"sensor": "category"})


def _split_tags(cells: Cells, tags: pd.Categorical, split: Split) -> tuple[pd.Categorical, pd.Categorical]:
    found = [split(tag) for tag in tags.categories]
    if unknown := [tag for tag, meaning in zip(tags.categories, found, strict=True) if not meaning]:
        cells.warnings.append(_unknown_tags(unknown))
    assets, sensors = zip(*(meaning or ("", "") for meaning in found), strict=True) if found else ((), ())
    return pd.Categorical(assets).take(tags.codes), pd.Categorical(sensors).take(tags.codes)


def _unknown_tags(tags: list[str]) -> str:
    return f"Not in {setting('tags')} or {setting('tag_pattern')}, so not used: {listed(tags)}."


def _values(cells: Cells, column: Column, options: ReadOptions) -> Floats:
    read = NumberReader(cells, options.decimal).read(column)
    values = np.where(np.isinf(read.values), np.nan, read.values)
    if read.unreadable.any():
        rows = np.flatnonzero(read.unreadable)
        values[rows] = flags_in(column.take(rows))
        if len(rows := rows[np.isnan(values[rows])]):
            more = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
            cell = quoted(column.cell(rows[0]))
            cells.warnings.append(f"{cells.where(rows[0])}{more}: {cell} is taken as a missing reading.")
    return values


def _quality_column(cells: Cells, options: ReadOptions) -> str | None:
    if options.quality:
        if found := find_column(options.quality, cells.names):
            return found
        raise no_column(cells, options.quality, "quality")
    status = heading_among(("status",), cells.names)
    if status and any(re.match("good|bad", word.lower()) for word in words_in(cells[status]).categories):
        return status
    return heading_among(QUALITY_HEADINGS, cells.names)


def _is_good(cells: Cells, column: Column, options: ReadOptions) -> Bools:
    words = words_in(column)
    said = [unicodedata.normalize("NFKC", word).lower().removesuffix(".0") for word in words.categories]
    if options.good:
        good = [word in {"", *map(str.lower, options.good)} for word in said]
    else:
        good = [bool(re.fullmatch(GOOD, word)) for word in said]
        # 0 is good in OPC UA and bad in OPC DA.
        if not any(good) and not any(re.match("bad|unc|false", word) for word in said):
            raise InputError(
                f"{cells.file}: column {quoted(column.name)} holds {listed(words.categories)}. "
                f"Say which qualities are good with {setting('good')}."
            )
    # With no file and no count, so that an export of a thousand files says it once.
    bad = (word for word, keep in zip(words.categories, good, strict=True) if not keep)
    cells.warnings += [
        f"Readings of the quality {quoted(word)} are set aside." for word in islice(bad, MOST_QUALITIES)
    ]
    return np.array(good, bool)[words.codes]


def _unit_column(cells: Cells, shape: Shape, options: ReadOptions) -> str | None:
    """A `unit` is one of measure only if something else names the asset."""
    name = heading_among(("uom", "units", "eng_units", "unit"), cells.names)
    if name is None or name == find_column(options.asset or "", cells.names):
        return None
    others = [other for other in cells.names if other not in (name, shape.sensor) and asset_likeness(other)]
    return name if shape.split or options.asset or others or not asset_likeness(name) else None


def _units(cells: Cells, column: Column, sensors: pd.Categorical) -> dict[str, str]:
    units: dict[str, str] = {}
    for sensor, written in pd.DataFrame({0: sensors, 1: words_in(column)}).drop_duplicates().to_numpy():
        unit = unit_of("", written)
        if sensor and unit and units.setdefault(sensor, unit) != unit:
            raise InputError(
                f"{cells.file}: {quoted(sensor)} is in {units[sensor]} and in {unit}. Convert it to one unit."
            )
    return units


def _take_outcome(rows: Rows, cells: Cells, values: Column, options: ReadOptions) -> None:
    """A tag that tells of failure is no sensor."""
    frame = rows.frame
    sensors = list(frame["sensor"].cat.categories)
    sensors = [name for name in sensors if name != find_column(options.running or "", sensors)]
    name = (
        find_column(options.outcome, sensors) if options.outcome else heading_among(OUTCOME_HEADINGS, sensors)
    )
    if name:
        own = np.flatnonzero(frame["sensor"] == name)
        names, time = frame["asset"].iloc[own], frame["time"].to_numpy()[own]
        column = replace(values.take(own), name=name)
        topics = outcomes_in(cells, column, names, time, options.words, bool(options.outcome))
        for asset, marks in marks_of(names, time, topics).items():
            rows.marks.setdefault(asset, []).extend(marks)
        rows.frame = frame[frame["sensor"] != name]
