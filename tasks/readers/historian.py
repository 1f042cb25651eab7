"""A historian's export: a row for each reading of each sensor, or a column for each tag."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.arrays import Bools
from wearcast.tasks.core.names import column_key, find_column, heading_words, listed, quoted, setting
from wearcast.tasks.readers.marks import Marks, flags_in, marks_of, outcomes_in, words_in
from wearcast.tasks.readers.meanings import OUTCOME_HEADINGS, heading_among
from wearcast.tasks.readers.quality import HEADING_WORDS, quality_headings
from wearcast.tasks.readers.roles import FIRST_CELLS, Roles, count_distinct, no_column
from wearcast.tasks.readers.rows import ASSET, VALUE, Rows, rows_of
from wearcast.tasks.readers.tables import read_names
from wearcast.tasks.readers.tables.account import ATTRIBUTE, SENSOR, TAGS
from wearcast.tasks.readers.tables.cells import Cells, Column
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.readers.tag_values import are_regimes, read_values, rows_of_word_tags, shared_unit
from wearcast.tasks.readers.tags import Split, Tags, pattern_that_finds, splitter
from wearcast.tasks.readers.units import converted
from wearcast.tasks.readers.unused import ignored_columns
from wearcast.tasks.readers.vocabulary import ANSWERS, asset_likeness, is_word, time_likeness
from wearcast.tasks.settings.reading import ReadOptions

SENSOR_HEADINGS = (
    "sensor",
    "sensor_name",
    "sensor_id",
    "parameter",
    "variable",
    "signal",
    "channel",
    "metric",
    "field",
    "measurement",
    "tag",
    "tag_name",
    "tagname",
    "tag_id",
    "point",
)
VALUE_HEADINGS = ("value", "val", "reading", "sensor_value", "tag_value")
UNIT_HEADINGS = ("uom", "units", "eng_units", "unit", "engineering_units", "unit_of_measure")
MANY_COLLISIONS = 0.1  # share of the rows that have the asset, time and sensor of another


@dataclass(frozen=True)
class Shape:
    """Without a `sensor` column, the headings are the tags."""

    split: Split | None
    sensor: str | None = None
    value: str = ""
    detail: str | None = None  # a second column that tells sensors apart, such as an axis


def shape_of(cells: Cells, options: ReadOptions, tags: Tags | None, measured: str = "value") -> Shape | None:
    """None for a table with a row for each asset and time. `measured` names the sensor if no tag does."""
    is_tagged = tags is not None or options.tag_pattern is not None
    split = splitter(tags, options.tag_pattern, options.value or measured) if is_tagged else None
    (sensor, value) = _columns(cells, options)
    names = cells.names
    sensor, detail = _tested_sensor(cells, options, sensor, value, is_tagged) if value else (sensor, None)
    if sensor and value:
        has_asset = any(asset_likeness(name) for name in names if name != sensor)
        tags_are_assets = asset_likeness(sensor) and not (split or has_asset or options.sensor)
        is_taken = sensor in {find_column(name, names) for name in (options.asset or "", *options.ignore)}
        if not (tags_are_assets or is_taken) and (cells[sensor].is_text or options.sensor or split):
            return Shape(split, sensor, value, detail)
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


def _tested_sensor(
    cells: Cells, options: ReadOptions, guess: str | None, value: str, is_tagged: bool
) -> tuple[str | None, str | None]:
    """The column of sensors, and any second one. A guess is wrong if it leaves many readings at one time."""
    stated_asset = find_column(options.asset or "", cells.names)
    keys = [name for name in cells.names if asset_likeness(name) or name == stated_asset]
    if not (keys or is_tagged):
        return guess, None  # a column of labels will be taken for the asset
    keys += [name for name in cells.names if time_likeness(name) or name in (guess, options.time)]
    taken = {*keys, value, *quality_headings(cells.names, options), *ignored_columns(cells, options)}
    labels = [one.name for one in cells.columns if one.name not in taken and _is_label(one)]
    labels = [
        name for name in labels if column_key(name) not in UNIT_HEADINGS and count_distinct(cells, [name]) > 1
    ]

    def collide(names: list[str]) -> bool:
        collisions = count_distinct(cells, [*names, value]) - count_distinct(cells, names)
        return collisions > MANY_COLLISIONS * len(cells.lines)

    if not labels or not any(map(time_likeness, keys)) or not collide(keys):
        return guess, None
    found = next((name for name in labels if not collide([*keys, name])), None)
    if (
        found
        and not options.sensor
        and (guess is None or (count_distinct(cells, [guess]) == 1 and not is_tagged))
    ):
        return found, None
    return guess, found


def _is_label(column: Column) -> bool:
    first = column.take(np.arange(min(len(column.values), FIRST_CELLS)))
    return (
        column.is_text and not holds_dates(first) and any(map(is_word, pc.unique(first.text()).to_pylist()))
    )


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
    cells.account.options |= {"tags", "tag_pattern"} if shape.split else set()
    if options.tag_pattern and "asset" in rows.choices:
        rows.choices["asset"] += f", as {quoted(options.tag_pattern)}"
    rows.roles = replace(rows.roles, asset=None) if rows.roles.asset == ASSET else rows.roles
    if len(rows.frame):
        sensors = list(rows.frame["sensor"].cat.categories)
        unused = [name for name in sensors if column_key(name) in ANSWERS]
        rows.warnings += [
            f"{cells.file}: {quoted(name)} is the answer, so it is not used." for name in unused
        ]
        for name in options.ignore:
            if found := find_column(name, sensors):
                cells.account.met("ignore", name)
                unused.append(found)
        if unused:
            rows.frame = rows.frame[~rows.frame["sensor"].isin(unused)]
    return rows


def _long(
    cells: Cells, shape: Shape, heading: str, options: ReadOptions, asset: str, one_of_many: bool, hint: Roles
) -> Rows:
    account = cells.account
    unit = _unit_column(cells, shape, options)
    sensors = pd.Categorical(read_names(cells[heading], cells))
    own = {
        heading: TAGS if shape.split else "sensor name",
        shape.detail: "sensor name",
        shape.value: "value",
        unit: "unit",
    }
    for name, role in own.items():
        account.use(name, role)
    account.options |= {"sensor", "value"}
    others = _without_constant_labels(cells, [column for column in cells.columns if column.name not in own])
    qualities = quality_headings(cells.names, options)
    has_labels = (
        any(_is_label(column) and column.name not in qualities for column in others) and not one_of_many
    )
    is_named = options.asset or has_labels or any(asset_likeness(column.name) for column in others)
    if shape.split or not is_named:
        assets = pd.Categorical([asset]).take(np.zeros(len(sensors), int))
        if shape.split:
            assets, sensors = _split_tags(cells, sensors, shape.split)
        for column in (column for column in others if asset_likeness(column.name)):
            account.leave(column.name, "the tags name the asset")
        others = [column for column in others if not asset_likeness(column.name)]
        others.append(Column(ASSET, pa.array(assets.categories, pa.large_string()).take(assets.codes)))
    if len(sensors.categories) > options.limits.columns:
        raise options.limits.refusal("columns", f"{cells.file} names {len(sensors.categories):,} sensors")
    if shape.detail:
        details = read_names(cells[shape.detail], cells)
        sensors = pd.Categorical((np.asarray(sensors) + " " + details).str.strip().where(sensors != "", ""))
    in_words = rows_of_word_tags(cells[shape.value], sensors, options)
    numbers = _blanked(cells[shape.value], in_words)
    values, units, flags = read_values(cells, numbers, sensors, cells[unit] if unit else None, options)
    named = np.flatnonzero(sensors != "")
    account.count("with no known sensor", len(sensors) - len(named))
    narrow = replace(cells, columns=[*others, Column(VALUE, pa.array(values))])
    plain = replace(
        options, wear=(), outcome=None, asset=ASSET if shape.split or not is_named else options.asset
    )
    narrow = narrow if len(named) == len(sensors) else narrow.take(named)
    rows = rows_of(narrow, plain, asset, one_of_many=one_of_many, hint=hint)
    if rows.lines is None:
        return rows if len(named) else replace(rows, warnings=cells.warnings)
    places = np.searchsorted(cells.lines, rows.lines)
    extra = _of_the_asset(cells, rows.frame.drop(columns=VALUE), sensors[places])
    rows.frame = rows.frame[["asset", "time"]].assign(sensor=sensors[places], value=rows.frame[VALUE])
    rows.units |= units
    rows.flags = flags
    rows.choices["sensors"] = listed(filter(None, (heading, shape.detail))) + f" and {quoted(shape.value)}"
    if rows.roles.asset == ASSET:
        rows.choices["asset"] = f"the tags in {quoted(heading)}" if shape.split else "the name of the file"
    _take_words(rows, cells[shape.value].take(places), in_words[places])
    _take_outcome(rows, cells, cells[shape.value].take(places[~in_words[places]]), options)
    if len(extra.columns) > 2:  # such as an hour counter beside every reading
        beside = _melted(extra.drop_duplicates(["asset", "time"]), {c: (None, c) for c in extra.columns[2:]})
        rows.frame = pd.concat([rows.frame, beside], ignore_index=True).astype({"sensor": "category"})
    return rows


def _without_constant_labels(cells: Cells, columns: list[Column]) -> list[Column]:
    """Where no heading is the asset's, a label that is the same in every row is not, if another varies."""
    labels = [column.name for column in columns if _is_label(column)]
    if len(labels) < 2 or any(asset_likeness(column.name) for column in columns):
        return columns
    constant = [name for name in labels if count_distinct(cells, [name]) == 1]
    constant = [name for name in constant if not HEADING_WORDS & heading_words(name)]
    if len(constant) == len(labels):
        return columns
    for name in constant:
        cells.account.leave(name, "it has one value")
    return [column for column in columns if column.name not in constant]


def _of_the_asset(cells: Cells, extra: pd.DataFrame, sensors: pd.Categorical) -> pd.DataFrame:
    """Without the numbers that belong to each reading or tag, such as a tag's number or its alarm limit."""
    for name in extra.columns[2:]:
        at_one_time = extra.groupby(["asset", "time"])[name].nunique()
        of_series = extra.groupby(["asset", sensors], observed=True)[name].nunique()
        of_asset = extra.groupby("asset")[name].nunique()
        is_of_tag = of_series.max() <= 1 < of_asset.max() and len(extra) > 2 * len(of_series)
        if (at_one_time > 1).mean() > MANY_COLLISIONS or is_of_tag:
            cells.account.leave(name, "it describes the tag, not the asset")
            extra = extra.drop(columns=name)
    return extra


def _wide(cells: Cells, shape: Shape, options: ReadOptions, hint: Roles) -> Rows:
    assert shape.split
    plain = replace(options, wear=(), asset=ASSET, assets=())
    one = Column(ASSET, pa.repeat(pa.scalar("all", pa.large_string()), len(cells.lines)))
    qualities = quality_headings(cells.names, options)
    numbers = NumberReader(cells, options.decimal)
    columns = []
    flags = set()
    for column in cells.columns:
        tag = shape.split(column.name) if column.name not in qualities else None
        if tag and _is_label(column) and not numbers.read(column).is_numeric:
            states = flags_in(column)
            if not np.isnan(states).all():
                column = replace(column, values=pa.array(states), stored=None)
                flags.add(tag[1])
        columns.append(column)
    rows = rows_of(replace(cells, columns=[*columns, one]), plain, "", hint=hint)
    found = {name: shape.split(name) for name in rows.frame.columns[2:]}
    if unknown := [name for name, meaning in found.items() if not meaning]:
        rows.warnings.append(_unknown_tags(unknown))
    known = {name: at for name, at in found.items() if at and at[0] in (options.assets or at[:1])}
    for name, tag in found.items():
        if name in known and tag:
            cells.account.use(name, f"{SENSOR} {quoted(tag[1])} of {quoted(tag[0])}")
        else:
            cells.account.leave(name, "it is of another asset" if tag else "it is no known tag")
    marks = _marks_by_tag(cells, rows, shape.split, options)
    # A row is all assets', so a bad one spoils none of them.
    rows.warnings += [f"{cause}. The row is left out." for cause in rows.problems.values()]
    rows.choices["asset"] = "the headings"
    units = {"time": rows.units["time"]} if "time" in rows.units else {}
    stated = {name: unit for name, unit in rows.units.items() if name in known}
    by_sensor = defaultdict(list)
    for name, unit in stated.items():
        by_sensor[known[name][1]].append(unit)
    units |= {sensor: shared_unit(cells, sensor, own) for sensor, own in by_sensor.items()}
    for name, unit in stated.items():
        if unit != units[known[name][1]]:
            rows.frame[name] = converted(rows.frame[name].to_numpy(), unit, units[known[name][1]])
    return replace(rows, frame=_melted(rows.frame, known), problems={}, marks=marks, units=units, flags=flags)


def _marks_by_tag(cells: Cells, rows: Rows, split: Split, options: ReadOptions) -> Marks:
    """A wide table's columns of words, each for the asset that its heading names."""
    marks: Marks = {}
    unused = []
    for name in [name for name, role in cells.account.roles.items() if role == ATTRIBUTE]:
        tag = split(name)
        own = [mark for of_asset in rows.marks.values() for mark in of_asset if mark.topic == name]
        if tag and tag[0] in (options.assets or tag[:1]) and are_regimes(tag[1], [one.word for one in own]):
            marks.setdefault(tag[0], []).extend(mark._replace(topic=tag[1]) for mark in own)
            cells.account.use(name, f"words {quoted(tag[1])} of {quoted(tag[0])}")
        else:
            unused.append(name)
            cells.account.leave(name, "it holds no numbers")
    rows.warnings += [f"No numbers, so not used: {listed(unused)}."] if unused else []
    return marks


def _melted(frame: pd.DataFrame, columns: Mapping[str, tuple[str | None, str]]) -> pd.DataFrame:
    """`columns` gives the asset and sensor of each. An asset of None is that of the row."""
    values = frame[list(columns)].to_numpy(float).T
    column, row = np.nonzero(~np.isnan(values))
    owners = pd.array([asset for asset, _ in columns.values()], dtype="str").take(column)
    sensors = pd.Categorical([sensor for _, sensor in columns.values()]).take(column)
    return pd.DataFrame(
        {
            "asset": pd.Series(owners).fillna(frame["asset"].iloc[row].reset_index(drop=True)),
            "time": frame["time"].to_numpy()[row],
            "sensor": sensors.remove_unused_categories(),
            "value": values[column, row],
        }
    )


def _split_tags(cells: Cells, tags: pd.Categorical, split: Split) -> tuple[pd.Categorical, pd.Categorical]:
    found = [split(tag) for tag in tags.categories]
    if unknown := [tag for tag, meaning in zip(tags.categories, found, strict=True) if not meaning]:
        cells.warnings.append(_unknown_tags(unknown))
    assets, sensors = zip(*(meaning or ("", "") for meaning in found), strict=True) if found else ((), ())
    return pd.Categorical(assets).take(tags.codes), pd.Categorical(sensors).take(tags.codes)


def _unknown_tags(tags: list[str]) -> str:
    return f"Not in {setting('tags')} or {setting('tag_pattern')}, so not used: {listed(tags)}."


def _unit_column(cells: Cells, shape: Shape, options: ReadOptions) -> str | None:
    """A `unit` is one of measure only if something else names the asset."""
    name = heading_among(UNIT_HEADINGS, cells.names)
    if name is None or name == find_column(options.asset or "", cells.names):
        return None
    others = [other for other in cells.names if other not in (name, shape.sensor) and asset_likeness(other)]
    return name if shape.split or options.asset or others or not asset_likeness(name) else None


def _blanked(column: Column, rows: Bools) -> Column:
    if not rows.any():
        return column
    stored = None if column.stored is None else np.where(rows, np.nan, column.stored)
    return replace(column, values=pc.if_else(rows, None, column.values), stored=stored)


def _take_words(rows: Rows, values: Column, in_words: Bools) -> None:
    """A tag of words, such as the programme, is what a column of words is in a tidy table."""
    if not in_words.any():
        return
    frame = rows.frame
    for name in frame["sensor"][in_words].unique():
        own = np.flatnonzero(frame["sensor"] == name)
        topics = {name: words_in(values.take(own))}
        for asset, marks in marks_of(frame["asset"].iloc[own], frame["time"].to_numpy()[own], topics).items():
            rows.marks.setdefault(asset, []).extend(marks)
    rows.frame = frame[~in_words]


def _take_outcome(rows: Rows, cells: Cells, values: Column, options: ReadOptions) -> None:
    """A tag that tells of failure is no sensor."""
    frame = rows.frame
    sensors = list(frame["sensor"].cat.categories)
    running = find_column(options.running or "", sensors)
    sensors = [name for name in sensors if name != running]
    name = (
        find_column(options.outcome, sensors) if options.outcome else heading_among(OUTCOME_HEADINGS, sensors)
    )
    if name:
        own = np.flatnonzero(frame["sensor"] == name)
        names = frame["asset"].iloc[own]
        time = frame["time"].to_numpy()[own]
        column = replace(values.take(own), name=name)
        topics = outcomes_in(cells, column, names, time, options.words, bool(options.outcome))
        for asset, marks in marks_of(names, time, topics).items():
            rows.marks.setdefault(asset, []).extend(marks)
        rows.frame = frame[frame["sensor"] != name]
