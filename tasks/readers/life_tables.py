"""A life table, with a row for each unit or group of like units, rewritten as rows of readings."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, listed, quoted, setting
from wearcast.tasks.readers.marks import ENDINGS, words_in
from wearcast.tasks.readers.meanings import (
    FLAGS,
    INSTALLED_HEADINGS,
    LAST_WORKING_HEADINGS,
    MODE_HEADINGS,
    heading_among,
    meaning_of,
    note_own_words,
    outcome_heading,
    outcome_meanings,
)
from wearcast.tasks.readers.tables import read_names
from wearcast.tasks.readers.tables.cells import Cells, Column, is_missing, matches
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.tables.numbers import NumberReader
from wearcast.tasks.readers.unused import ignored_columns
from wearcast.tasks.readers.vocabulary import (
    LIFE_WORDS,
    asset_likeness,
    is_wear_name,
    time_likeness,
    words_without_unit,
)
from wearcast.tasks.settings.reading import ReadOptions

# Columns made here. No heading starts with a line break.
UNIT_NAME = "\nunit"
FAILURE_MODE = "\nfailure mode"
QUANTITY_WORDS = frozenset(("quantity", "qty", "count", "counts", "number", "num", "n", "anzahl", "menge"))
QUANTITY_QUALIFIERS = frozenset(("of", "in", "state", "units", "items", "parts", "group", "cases"))
QUANTITY_UNLESS_NAMED = ("weights", "weight", "frequency", "freq", "w", "units", "cases")
AMBIGUOUS_QUANTITIES = ("count", "counts", "n", "number", *QUANTITY_UNLESS_NAMED)  # may as well be sensors
ENTRY_WORDS = frozenset(("entry", "enter", "entered", "start", "truncation", "truncated", "t0", "tstart"))
ENTRY_QUALIFIERS = LIFE_WORDS | {"at", "left", "of", "observation", "study"}
OUTCOME_WORDS = frozenset(("e", "d", "delta", "observed", "dead", "death", "died", "state", "result", "fs"))
END_WORDS = frozenset(
    ("stop", "end", "exit", "tstop", "durations", "times", "week", "month", "months", "years")
)
DURATION_HEADINGS = ("t", "duration", "durations", "lifetime", "life", "week", "time_to_failure")
BYTES_PER_UNIT = 2000
REGULAR = 0.5  # share of rows that follow each other at one step, from which a table is a log
FAILURES_IN_A_LOG = 0.2  # at most, as a share of its rows


@dataclass(frozen=True)
class _Columns:
    time: str
    name: str | None
    outcome: str | None
    quantity: str | None
    entry: str | None


def as_readings(cells: Cells, options: ReadOptions, is_history: bool) -> tuple[Cells, ReadOptions] | None:
    """The table, and the options to read it with. None if it is no life table.

    Each unit gets a row at its end, and where it entered late, one at its entry.
    """
    if options.wear or any(map(is_wear_name, cells.names)):
        return None
    columns = _columns(cells, options, is_history)
    if columns is None:
        return None
    counts = _quantities(cells, columns.quantity, options)
    rows = np.repeat(np.arange(len(counts)), counts)
    cells.account.count("with a quantity of 0", int((counts == 0).sum()))
    made = {
        UNIT_NAME: Column(UNIT_NAME, pa.array(_unit_names(cells, columns.name, counts), pa.large_string()))
    }
    dropped = {columns.name, columns.quantity, columns.entry}
    kept = {column.name: column for column in cells.columns if column.name not in dropped}
    if columns.outcome:
        kept |= _outcome_in_words(cells, columns.outcome, options)
    table = replace(cells, columns=list(kept.values())).take(rows)
    table.columns += made.values()
    if columns.entry:
        table = _with_entry_rows(table, cells[columns.entry].take(rows), columns, options)
    for name, role in ((columns.name, "asset"), (columns.quantity, "quantity"), (columns.entry, "entry age")):
        cells.account.use(name, role)
    return table, replace(options, asset=UNIT_NAME, time=columns.time, outcome=columns.outcome, words=None)


def with_bare_header(cells: Cells) -> Cells:
    """A single column of positive numbers with no header is a list of lives."""
    if cells.named or len(cells.columns) > 1 or not matches(cells.columns[0].text(), r"\d[\d.,]*").all():
        return cells
    cells.account.columns = ["time"]
    cells.warnings.append(f"{cells.file} is one column with no header, so it is taken as a list of lives.")
    return replace(cells, named=True, columns=[replace(cells.columns[0], name="time")])


def _columns(cells: Cells, options: ReadOptions, is_history: bool) -> _Columns | None:
    ignored = ignored_columns(cells, options)
    free = [name for name in cells.names if name not in ignored]
    names = [find_column(options.asset, free)] if options.asset else list(filter(asset_likeness, free))
    first_cells = cells.take(np.arange(min(len(cells.lines), 1000)))
    unique = [n for n in names if n and _is_unique(first_cells[n]) and _is_unique(cells[n])]
    quantity = _quantity_column(cells, free, is_named=bool(unique))
    if names and not unique and not (quantity and column_key(quantity) not in AMBIGUOUS_QUANTITIES):
        return None
    name = max(unique, key=asset_likeness, default=None)
    dates = [heading_among(INSTALLED_HEADINGS, free), heading_among(LAST_WORKING_HEADINGS, free)]
    free = [other for other in free if other not in (name, quantity, *dates)]
    entries = [n for n in free if words_without_unit(n) & ENTRY_WORDS and not holds_dates(cells[n])]
    entry = (
        entries[0]
        if len(entries) == 1 and words_without_unit(entries[0]) <= ENTRY_WORDS | ENTRY_QUALIFIERS
        else None
    )
    free = [other for other in free if other != entry]
    outcome = _outcome_column(cells, free, options)
    time = _time_column(cells, [other for other in free if other != outcome], options)
    if time is None:
        return None
    others = [other for other in free if other not in (time, outcome)]
    is_marked = bool(entry) or (quantity is not None and column_key(quantity) not in AMBIGUOUS_QUANTITIES)
    if quantity and not is_marked and not name and _are_regular(_steps(cells, time, options)) and not outcome:
        return None
    if others and not name and not is_marked and _is_log(cells, time, outcome, others, options):
        return None
    if outcome is None:
        if is_history and len(cells.lines) > 1:
            _ask_for_outcome(cells, others)
        if dates[0] or holds_dates(cells[time]) or (name and (others or len(cells.lines) < 2)):
            return None
    return _Columns(time, name, outcome, quantity, entry)


def _is_unique(column: Column) -> bool:
    return len(pc.unique(column.values)) == len(column.values)


def _quantity_column(cells: Cells, free: list[str], is_named: bool) -> str | None:
    headed = [
        n
        for n in free
        if words_without_unit(n) & QUANTITY_WORDS
        and words_without_unit(n) <= QUANTITY_WORDS | QUANTITY_QUALIFIERS
    ]
    headed += filter(None, [None if is_named else heading_among(QUANTITY_UNLESS_NAMED, free)])
    for name in headed:
        text = cells[name].text()
        numbers_rows = text.to_pylist() == [str(k + 1) for k in range(len(text))] if len(text) > 3 else False
        is_plain = column_key(name) in ("quantity", "qty")
        if is_plain or (
            matches(text, r"[\d,. ]*\d").all()
            and not matches(text, r".*\.\d*[1-9]").any()
            and not numbers_rows
        ):
            return name
    return None


def _outcome_column(cells: Cells, free: list[str], options: ReadOptions) -> str | None:
    if options.outcome:
        return find_column(options.outcome, free)
    running = find_column(options.running or "", free)
    coded = [n for n in free if n != running and _is_coded(cells[n])]

    def says_failed(name: str) -> bool:
        meant = {meaning_of(word, options.words) for word in words_in(cells[name]).categories if word}
        return (
            "failed" in meant
            and None not in meant
            and (len(meant) > 1 or bool(words_without_unit(name) & OUTCOME_WORDS))
        )

    modes = heading_among(MODE_HEADINGS, free)
    return (
        outcome_heading(coded)
        or next(filter(says_failed, coded), None)
        or next((n for n in coded if words_without_unit(n) <= OUTCOME_WORDS and _is_binary(cells[n])), None)
        or (modes if modes and _has_suspensions(cells[modes]) else None)
    )


def _is_coded(column: Column) -> bool:
    return len(pc.unique(column.values)) <= 12 and not holds_dates(column)


def _is_binary(column: Column) -> bool:
    return all(column_key(word) in FLAGS or word == "2" for word in words_in(column).categories if word)


def _has_suspensions(column: Column) -> bool:
    return any(
        not word or meaning_of(word) in ("suspended", "running") for word in words_in(column).categories
    )


def _time_column(cells: Cells, free: list[str], options: ReadOptions) -> str | None:
    """None where that is in doubt, so that the usual question is asked."""
    if options.time:
        return find_column(options.time, free)
    # Beside a duration, `age` is a covariate, as in the examples of lifelines.
    if any(column_key(name) in DURATION_HEADINGS for name in free):
        free = [name for name in free if column_key(name) != "age"]
    best = max(map(time_likeness, free), default=0)
    for candidates in (
        [name for name in free if time_likeness(name) == best > 0],
        [name for name in free if words_without_unit(name) & (LIFE_WORDS | END_WORDS)],
        [name for name in free if holds_dates(cells[name])],
    ):
        if candidates:
            return candidates[0] if len(candidates) == 1 else None
    return None


def _ask_for_outcome(cells: Cells, others: list[str]) -> None:
    """With no outcome every unit counts as failed, which a column of 0 and 1 puts in doubt."""
    for name in others:
        if len(words_in(cells[name]).categories) == 2 and _is_binary(cells[name]):
            raise InputError(
                f"{cells.file}: does column {quoted(name)} tell which units failed? If so, name it with "
                f"{setting('outcome')}. If all failed, leave it out with {setting('ignore')}."
            )


def _is_log(cells: Cells, time: str, outcome: str | None, others: list[str], options: ReadOptions) -> bool:
    """Whether the rows of a table with no names are readings that follow each other, and not units."""
    if holds_dates(cells[time]):
        return True
    steps = _steps(cells, time, options)
    clocks = [_steps(cells, name, options) for name in others if time_likeness(name) > 1]
    if len(steps) < 2 or any(map(_are_regular, [steps, *clocks])):
        return True
    is_in_order = bool((steps >= 0).mean() >= 0.8)
    has_numbers = any(matches(cells[name].text(), r"[-+\d.,eE]+").mean() > 0.5 for name in others)
    if outcome is None:  # readings may come in any order, so only a heading such as `lifetime` tells
        is_duration = column_key(time) in DURATION_HEADINGS[1:]
        return not is_duration and (has_numbers or is_in_order)
    words = words_in(cells[outcome])
    meant = np.array(outcome_meanings(outcome, list(words.categories), options.words))[words.codes]
    ended = np.isin(meant, list(ENDINGS))
    return bool(is_in_order and has_numbers and (ended.all() or ended[:-1].mean() < FAILURES_IN_A_LOG))


def _steps(cells: Cells, name: str, options: ReadOptions) -> pd.Series:
    return pd.Series(np.diff(NumberReader(cells, options.decimal).read(cells[name]).values)).round(9)


def _are_regular(steps: pd.Series) -> bool:
    return max(steps[steps != 0].value_counts(), default=0) >= max(REGULAR * len(steps), 2)


def _quantities(cells: Cells, name: str | None, options: ReadOptions) -> Ints:
    if name is None:
        return np.ones(len(cells.lines), int)
    counts = NumberReader(cells, options.decimal).read(cells[name]).values
    counts = np.where(is_missing(cells[name].text()), 1.0, counts)
    for row in np.flatnonzero(~(np.isfinite(counts) & (counts >= 0) & (counts == np.round(counts))))[:1]:
        raise InputError(
            f"{cells.where(row)}: {quoted(cells[name].cell(row))} in column {quoted(name)} is no number of "
            f"units. Correct it, or leave the column out with {setting('ignore')}."
        )
    options.limits.check_size(
        f"{cells.file}, with {counts.sum():,.0f} units,", int(counts.sum()) * BYTES_PER_UNIT
    )
    return counts.astype(int)


def _unit_names(cells: Cells, name: str | None, counts: Ints) -> list[str]:
    names = read_names(cells[name], cells).tolist() if name else [f"row {line}" for line in cells.lines]
    return [
        own if count == 1 or not own else f"{own} ({k + 1} of {count})"
        for own, count in zip(names, counts.tolist(), strict=True)
        for k in range(count)
    ]


def _outcome_in_words(cells: Cells, name: str, options: ReadOptions) -> dict[str, Column]:
    """And where the column names failure modes, those too."""
    words = words_in(cells[name])
    categories = list(words.categories)
    note_own_words(cells, categories, options.words)
    meanings = outcome_meanings(name, categories, options.words)
    unknown = [word for word, meaning in zip(categories, meanings, strict=True) if meaning is None]
    columns = {}
    if unknown and heading_among(MODE_HEADINGS, [name]):
        modes = [word if word in unknown else "" for word in categories]
        columns[FAILURE_MODE] = Column(FAILURE_MODE, pa.array(modes, pa.large_string()).take(words.codes))
        meanings = [meaning or "failed" for meaning in meanings]
    elif unknown and (
        len(categories) == 2 or not ENDINGS & set(meanings) or unknown[0].lstrip("-").isdigit()
    ):
        raise InputError(f"{cells.file}: {_coding_question(name, categories, unknown)}")
    said = [meaning or word for word, meaning in zip(categories, meanings, strict=True)]
    return columns | {name: Column(name, pa.array(said, pa.large_string()).take(words.codes))}


def _coding_question(name: str, words: list[str], unknown: list[str]) -> str:
    example = f"{unknown[-1]}=failed"
    if len(words) == len(unknown) == 2:
        example += f",{unknown[0]}=suspended"
    return (
        f"{listed(unknown)} in column {quoted(name)} has no known meaning. Say which is which with "
        f"{setting('words')}, such as {example}."
    )


def _with_entry_rows(table: Cells, entry: Column, columns: _Columns, options: ReadOptions) -> Cells:
    numbers = NumberReader(table, options.decimal)
    read = numbers.read(entry)
    ends = numbers.read(table[columns.time]).values
    for row in np.flatnonzero(read.unreadable | (read.values < 0) | (read.values > ends))[:1]:
        raise InputError(
            f"{table.where(row)}: {quoted(entry.cell(row))} in column {quoted(entry.name)} is no age "
            f"between 0 and the unit's {quoted(columns.time)}. Correct it, or leave the column out with "
            f"{setting('ignore')}."
        )
    # A unit that left as it entered was not watched at all; the likelihood takes a moment's watch as nothing.
    starts: Floats = np.minimum(read.values, ends * (1 - 1e-9))
    rows = np.repeat(np.arange(len(ends)), 1 + (starts > 0))
    is_entry = np.diff(rows, append=-1) == 0
    doubled = table.take(rows)
    made = {columns.time: pa.array(np.where(is_entry, starts[rows], ends[rows]), from_pandas=True)}
    if columns.outcome:
        made[columns.outcome] = pc.if_else(is_entry, "running", doubled[columns.outcome].values)
    doubled.columns = [
        replace(column, values=made[column.name], stored=None) if column.name in made else column
        for column in doubled.columns
    ]
    return doubled
