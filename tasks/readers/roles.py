"""Which column is the asset, the time and the wear."""

from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches

import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, heading_words, listed, quoted, setting
from wearcast.tasks.readers.meanings import (
    INSTALLED_HEADINGS,
    LAST_WORKING_HEADINGS,
    heading_among,
    outcome_heading,
)
from wearcast.tasks.readers.tables.cells import Cells, is_missing, matches
from wearcast.tasks.readers.tables.dates import HAS_TIME_OF_DAY, TIME_OF_DAY, holds_dates
from wearcast.tasks.readers.unused import ignored_columns
from wearcast.tasks.readers.vocabulary import (
    LIFE_WORDS,
    UNITS,
    VALUE,
    asset_likeness,
    is_wear_name,
    time_likeness,
)
from wearcast.tasks.settings.reading import ReadOptions

FIRST_CELLS = 500


@dataclass(frozen=True)
class Roles:
    """Column names. As a hint from another table, each counts only where this table has it too."""

    asset: str | None = None  # None: the file's name tells
    time: tuple[str, ...] = ()  # two: a date and a time of day
    wear: tuple[str, ...] = ()
    outcome: str | None = None
    last_working: str | None = None
    installed: str | None = None
    kind: str | None = None  # holds categories, even if they are numbers
    by_date: bool = False  # in a hint: a date is the time, even beside an hour counter
    is_history: bool = False  # in a hint: nothing but the table tells how its lives ended


def choose_roles(
    cells: Cells, options: ReadOptions, hint: Roles, one_of_many: bool, taken: Collection[str] = ()
) -> Roles:
    """`one_of_many`: the file lies in a folder, where it may well hold one asset that it does not name.

    Columns that are `taken` have another role.
    """
    ignored = ignored_columns(cells, options)
    free = [name for name in cells.names if name not in ignored and name not in taken]
    for name in (name for name in options.ignore if not find_column(name, cells.names)):
        if near := get_close_matches(name, free, n=1):
            cells.warnings.append(f"{cells.file} has {listed(near)}, but no {quoted(name)} to ignore.")
    if len(cells.columns) == 1 and cells.delimiter:
        raise InputError(
            f"{cells.file} has only the column {listed(cells.names)}. Check {setting('delimiter')}. "
            f"If it is a recording, set {setting('format')} to snapshots."
        )
    wear = _wear(cells, free, options, hint)
    ends = _ends(cells, [name for name in free if name not in wear], options)
    kind = find_column(hint.kind or "", free)
    free = [name for name in free if name not in (*ends, kind)]
    stated = options.asset and find_column(options.asset, cells.names)
    time = _time(cells, [name for name in free if name not in wear and name != stated], options, hint)
    if options.asset and not stated and not one_of_many:
        raise no_column(cells, options.asset, "asset")
    rest = [name for name in free if name not in time + wear]
    asset = stated or _asset(cells, rest, time, hint, one_of_many)
    chosen = [asset, *time, *wear]
    if len(set(chosen)) < len(chosen):
        raise InputError(
            f"{cells.file}: asset, time and wear must be different columns, not {listed(chosen)}."
        )
    return Roles(asset, time, wear, *ends, kind=kind)


def _ends(cells: Cells, free: list[str], options: ReadOptions) -> tuple[str | None, str | None, str | None]:
    """The columns of outcome, last age known working, and installation. A fleet need have none."""
    stated = {find_column(name, free) for name in (options.asset, options.time, options.running) if name}
    free = [name for name in free if name not in stated]
    if options.outcome:
        outcome = find_column(options.outcome, free)
        if not outcome and get_close_matches(options.outcome, free, cutoff=0.75):
            raise no_column(cells, options.outcome, "outcome")
    else:
        outcome = outcome_heading(free)
    installed = heading_among(INSTALLED_HEADINGS, [name for name in free if holds_dates(cells[name])])
    return outcome, heading_among(LAST_WORKING_HEADINGS, free), installed


def no_column(cells: Cells, name: str, role: str) -> InputError:
    hint = "".join(f" Did you mean {quoted(near)}?" for near in get_close_matches(name, cells.names, n=1))
    return InputError(
        f"{cells.file} has no column {quoted(name)}.{hint} "
        f"Set {setting(role)} to one of {listed(cells.names, 12)}."
    )


def _present(names: tuple[str, ...], free: list[str]) -> tuple[str, ...]:
    return tuple(found for name in names if (found := find_column(name, free)))


def _wear(cells: Cells, free: list[str], options: ReadOptions, hint: Roles) -> tuple[str, ...]:
    """A file may have no wear at all, as where it is measured offline; but not only some of its columns."""
    if options.wear is not None:
        found = _present(options.wear, cells.names)
        for name in options.wear:
            is_misspelt = get_close_matches(column_key(name), map(column_key, cells.names), cutoff=0.85)
            if not find_column(name, cells.names) and (found or is_misspelt):
                raise no_column(cells, name, "wear")
        return found
    others = {column_key(name) for name in (options.asset, options.time) if name}
    candidates = _present(hint.wear, free) or tuple(
        n for n in free if is_wear_name(n) and column_key(n) not in others
    )
    if len(candidates) > max(1, len(hint.wear)):
        raise InputError(
            f"{cells.file}: {listed(candidates)} could each be the wear. Choose with {setting('wear')}."
        )
    return candidates


def _time(cells: Cells, free: list[str], options: ReadOptions, hint: Roles) -> tuple[str, ...]:
    stated = find_column(options.time or "", cells.names)
    dated = [name for name in free if hint.by_date and (holds_dates(cells[name]) or time_likeness(name) == 1)]
    dated = (
        [name for name in dated if name == stated] or [name for name in dated if time_likeness(name)] or dated
    )
    if len(dated) == 1 and (stated or not options.time):
        name = dated[0]
    elif stated:
        name = stated
    elif options.time:
        raise no_column(cells, options.time, "time")
    else:
        name = next(iter(_present(hint.time, free)), None) or _obvious_time(cells, free)
    if _mostly(cells, name, TIME_OF_DAY):
        dates = [other for other in free if holds_dates(cells[other])]
        return (dates[0], name) if len(dates) == 1 else (name,)
    if holds_dates(cells[name]) and not _mostly(cells, name, HAS_TIME_OF_DAY):
        clocks = [other for other in free if time_likeness(other) == 3 and _mostly(cells, other, TIME_OF_DAY)]
        return (name, *clocks)
    return (name,)


def _obvious_time(cells: Cells, free: list[str]) -> str:
    best = max(map(time_likeness, free), default=0)
    candidates = [
        name for name in free if (time_likeness(name) == best if best else holds_dates(cells[name]))
    ]
    candidates = candidates or [name for name in free if LIFE_WORDS & heading_words(name)]
    if len(candidates) == 1:
        return candidates[0]
    question = (
        f"{listed(candidates)} could each be"
        if candidates
        else f"none of {listed(cells.names, 12)} looks like"
    )
    raise InputError(
        f"{cells.file}: {question} the time. Name the column of age or dates with {setting('time')}."
    )


def _mostly(cells: Cells, name: str, pattern: str) -> bool:
    text = pc.utf8_trim_whitespace(
        cells[name].values.slice(0, FIRST_CELLS).cast(pa.large_string()).fill_null("")
    )
    return bool(2 * matches(text, pattern).sum() > (~is_missing(text)).sum())


def _asset(
    cells: Cells, free: list[str], time: tuple[str, ...], hint: Roles, one_of_many: bool
) -> str | None:
    if hint.asset and (name := find_column(hint.asset, free)):
        return name
    likeness = {name: asset_likeness(name) for name in free}
    named = [
        name for name in free if likeness[name] == 3 or (likeness[name] and _could_name_assets(cells, name))
    ]
    best = max((likeness[name] for name in named), default=0)
    candidates = [name for name in named if best < 3 or likeness[name] == 3]
    if len(candidates) > 1 and count_distinct(cells, candidates) > min(
        count_distinct(cells, [n]) for n in candidates
    ):
        # Of `machine` and `tool`, only the finer tells the readings of one time apart.
        apart = [
            name for name in candidates if count_distinct(cells, [name]) == count_distinct(cells, candidates)
        ]
        if len(apart) != 1 or count_distinct(cells, [*apart, *time]) == count_distinct(cells, list(time)):
            raise _ask_for_asset(cells, f"{listed(candidates)} could each be the asset")
        candidates = apart
    if candidates:
        return max(candidates, key=likeness.__getitem__)
    labels = [name for name in free if cells[name].is_text and _is_label(cells, name)]
    repeats = count_distinct(cells, list(time)) < 0.75 * count_distinct(cells, [*time, *free[:10]])
    varied = any(count_distinct(cells, [name]) > 1 for name in labels)
    if not repeats and (one_of_many or not varied):
        return labels[0] if labels[:1] == cells.names[:1] and not one_of_many else None
    if len(labels) == 1 and (labels[0] == cells.names[0] or repeats) and not one_of_many and varied:
        return labels[0]
    if one_of_many and not varied:
        return None
    if not repeats:
        raise InputError(
            f"{cells.file}: if {listed(labels)} names the asset, say so with {setting('asset')}. If the file "
            f"holds one asset, leave such columns out with {setting('ignore')}."
        )
    raise _ask_for_asset(cells, f"times repeat, but none of {listed(free, 12)} is plainly the asset")


def _ask_for_asset(cells: Cells, question: str) -> InputError:
    return InputError(f"{cells.file}: {question}. Name its column with {setting('asset')}.")


def _is_label(cells: Cells, name: str) -> bool:
    """Words in most rows, where a remark is in few."""
    text = pc.utf8_trim_whitespace(cells[name].values.slice(0, FIRST_CELLS).fill_null(""))
    return bool(2 * (~is_missing(text) & ~matches(text, VALUE)).sum() > len(text))


def _could_name_assets(cells: Cells, name: str) -> bool:
    """Not a `unit` of measure, a `motor` current, or an `id` that only counts the rows."""
    values = pc.unique(cells[name].text())
    if len(values) <= 10 and all(
        len(value) > 1 and column_key(value) in UNITS for value in values.to_pylist()
    ):
        return False
    numbers = matches(values, r"-?\d+([.,]\d+)?")
    counts_rows = numbers.all() and len(values) == len(cells.lines) > 1
    return not counts_rows and not (
        numbers.all() and 4 * len(values) > len(cells.lines) and matches(values, r".*[.,].*").any()
    )


def count_distinct(cells: Cells, names: list[str]) -> int:
    table = pa.table({str(k): cells[name].values for k, name in enumerate(names)})
    return table.group_by(table.column_names, use_threads=False).aggregate([]).num_rows
