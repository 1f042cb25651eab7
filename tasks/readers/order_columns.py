"""Which column of the work orders has which role. Each guess is tested against the column's cells."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, find_column, heading_words, listed, quoted, setting
from wearcast.tasks.readers import meanings
from wearcast.tasks.readers.marks import words_in
from wearcast.tasks.readers.meanings import heading_among, meaning_of
from wearcast.tasks.readers.records import asset_column
from wearcast.tasks.readers.states import STATE_HEADING_WORDS, state_of
from wearcast.tasks.readers.tables.cells import Cells, Column, is_missing, matches
from wearcast.tasks.readers.tables.dates import HAS_TIME_OF_DAY, TIME_OF_DAY, holds_dates
from wearcast.tasks.readers.unused import ignored_columns
from wearcast.tasks.readers.vocabulary import UNITS, asset_likeness, is_value, is_wear_name, time_likeness
from wearcast.tasks.settings.reading import ReadOptions

EVENT_HEADINGS = (
    "event",
    "event_type",
    "order_type",
    "work_type",
    "worktype",
    "wo_type",
    "maintenance_type",
    "action",
    "activity",
    "outcome",
    "type",
)
COMPONENT_WORDS = frozenset(
    ("component", "comp", "subcomponent", "part", "assembly", "subassembly", "subsystem", "bauteil")
)
COMPONENT_QUALIFIERS = frozenset(("name", "type", "failed", "replaced", "object", "affected", "maintainable"))
NUMBER_WORDS = frozenset(("wo", "wonum", "order", "workorder", "notification", "ticket", "job", "auftrag"))
NUMBER_QUALIFIERS = frozenset(("work", "id", "no", "nr", "num", "number", "code"))
WEAR_WORDS = frozenset(
    ("wear", "vb", "flank", "crater", "backlash", "clearance", "play", "runout", "thickness")
)
WEAR_QUALIFIERS = UNITS | {
    "measured",
    "tool",
    "at",
    "removal",
    "final",
    "max",
    "axial",
    "radial",
    "depth",
    "land",
}
MOST = 0.8  # share of the cells, from which their words alone tell a column's role


@dataclass(frozen=True)
class OrderColumns:
    asset: str
    event: str
    time: tuple[str, ...]  # none, one, or a date and a time of day
    counter: str | None  # beside a date
    component: str | None
    state: str | None
    number: str | None  # of the order
    mode: str | None
    last_working: str | None
    wear: tuple[str, ...]  # as measured at removal; components may have a column each


def order_columns(cells: Cells, options: ReadOptions, own: Mapping[str, str]) -> OrderColumns:
    """`own` names the user's column for any role."""
    stated = {role: find_column(name, cells.names) for role, name in own.items()}
    taken = ignored_columns(cells, options) | set(stated.values())

    def column(role: str, find: Callable[[list[str]], str | None]) -> str | None:
        name = stated[role] if role in own else find([name for name in cells.names if name not in taken])
        if name is None and (role in own or role in ("asset", "event")):
            raise InputError(
                f"{cells.file}: which of {listed(cells.names, 12)} is the {role}? "
                f"Say so with {setting('event_columns')}, such as {role}=COLUMN."
            )
        taken.add(name)
        cells.account.use(name, role.replace("_", " "))
        return name

    asset = str(column("asset", lambda free: _machine_column(free, options)))
    event = str(column("event", lambda free: event_column(cells, free, options)))
    component = column("component", lambda free: _component_column(cells, free))
    state = column("state", lambda free: _state_column(cells, free, options))
    mode = column("mode", lambda free: heading_among(meanings.MODE_HEADINGS, free))
    last_working = column("last_working", lambda free: heading_among(meanings.LAST_WORKING_HEADINGS, free))
    number = column("order number", _number_column)
    wear = [column("wear", lambda free: None)] if "wear" in own else [*_wear_columns(cells, taken, options)]
    taken.update(wear)
    for name in wear:
        cells.account.use(name, "wear at removal")
    when = column("time", lambda free: _time_column(cells, free))
    time_of_day = counter = None
    if when and (holds_dates(cells[when]) or time_likeness(when) == 1):
        time_of_day = column("time of day", lambda free: _time_of_day_column(cells, free, when))
        counter = column("counter", lambda free: _counter_column(cells, free))
    return OrderColumns(
        asset=asset,
        event=event,
        time=tuple(filter(None, (when, time_of_day))),
        counter=counter,
        component=component,
        state=state,
        number=number,
        mode=mode,
        last_working=last_working,
        wear=tuple(filter(None, wear)),
    )


def event_column(cells: Cells, free: list[str], options: ReadOptions) -> str | None:
    """Of the usual headings, the one whose words mean most. Else any column that holds such words."""

    def share(name: str) -> float:
        return _share_known(cells[name], lambda word: meaning_of(word, options.words))

    usual = [name for heading in EVENT_HEADINGS if (name := heading_among((heading,), free))]
    if usual and (share(best := max(usual, key=share)) or options.words is None):
        return best
    worded = [name for name in free if cells[name].is_text and not is_value(cells[name].cell(0))]
    by_words = [name for name in worded if share(name) >= MOST]
    return next(iter(by_words + usual), None)


def _share_known(column: Column, meaning: Callable[[str], str | None]) -> float:
    words = words_in(column)
    known = np.array([bool(word and meaning(word)) for word in words.categories], bool)[words.codes]
    return known.sum() / max((words != "").sum(), 1)


def _heading_is(name: str, words: frozenset[str], qualifiers: frozenset[str]) -> bool:
    tokens = heading_words(name)
    return bool(tokens & words) and tokens <= words | qualifiers


def _machine_column(free: list[str], options: ReadOptions) -> str | None:
    """Beside `machine`, a `component` is a part of it."""
    wholes = [name for name in free if not _heading_is(name, COMPONENT_WORDS, COMPONENT_QUALIFIERS)]
    if stated := find_column(options.asset or "", free):
        return stated
    return asset_column(wholes if any(asset_likeness(name) > 1 for name in wholes) else free)


def _component_column(cells: Cells, free: list[str]) -> str | None:
    """Most orders must name one, and the names must recur, which serial numbers do not."""
    for name in (name for name in free if _heading_is(name, COMPONENT_WORDS, COMPONENT_QUALIFIERS)):
        keys = [column_key(word) for word in words_in(cells[name]) if word]
        if column_key(name) == "component" or 2 * len(keys) > max(len(cells.lines), 4 * len(set(keys))):
            return name
    return None


def _wear_columns(cells: Cells, taken: Collection[str | None], options: ReadOptions) -> list[str]:
    """Where the user names the wear, nothing else is."""
    free = [name for name in cells.names if name not in taken]
    if options.wear is not None:
        return [name for stated in options.wear if (name := find_column(stated, free))]
    headed = [name for name in free if is_wear_name(name) or _heading_is(name, WEAR_WORDS, WEAR_QUALIFIERS)]
    return [name for name in headed if matches(cells[name].text(), r"[.,]?\d.*").any()]


def _state_column(cells: Cells, free: list[str], options: ReadOptions) -> str | None:
    shares = {
        name: _share_known(cells[name], lambda word: state_of(word, options.words))
        for name in free
        if not holds_dates(cells[name])
    }
    headed = [name for name in shares if STATE_HEADING_WORDS & heading_words(name)]
    # A remark such as "new seal fitted" has a state's word too, but remarks differ from row to row.
    plain = [
        name
        for name, share in shares.items()
        if share >= MOST and all(len(word.split()) <= 2 for word in words_in(cells[name]).categories)
        if any(state_of(word, options.words) == "done" for word in words_in(cells[name]).categories)
    ]
    found = max([name for name in headed if shares[name]] or plain, key=shares.__getitem__, default=None)
    for name in headed if found is None else ():
        if len(words := [word for word in words_in(cells[name]).categories if word]) > 1:
            cells.account.leave(name, "its words name no known state")
            cells.warnings.append(
                f"{cells.file}: {listed(words)} in column {quoted(name)} are no known states, so every order "
                f"counts as done. Give each as done, open or cancelled with {setting('words')}."
            )
    return found


def _number_column(free: list[str]) -> str | None:
    return next((name for name in free if _heading_is(name, NUMBER_WORDS, NUMBER_QUALIFIERS)), None)


def _holds_times_of_day(column: Column) -> bool:
    text = column.text()
    return bool(2 * matches(text, TIME_OF_DAY).sum() > (~is_missing(text)).sum())


def _time_column(cells: Cells, free: list[str]) -> str | None:
    """None where each event is at its asset's last reading."""
    dates = [name for name in free if holds_dates(cells[name]) or time_likeness(name) == 1]
    dates = [name for name in dates if time_likeness(name)] or dates
    ages = _age_columns([name for name in free if name not in dates])
    numbers = [
        name for name in free if not cells[name].is_text or matches(cells[name].text(), r"[\d.,]+").any()
    ]
    if len(dates) > 1 or (not dates and (len(ages) > 1 or (not ages and numbers))):
        raise InputError(
            f"{cells.file}: which of {listed(dates or ages or free, 12)} is the time? "
            f"Say so with {setting('event_columns')}, such as time=COLUMN."
        )
    if dates and not (ages and is_missing(cells[dates[0]].text()).all()):
        return dates[0]
    return next(iter(ages), None)


def _age_columns(free: list[str]) -> list[str]:
    ages = [name for name in free if time_likeness(name) > 1]
    return [name for name in ages if time_likeness(name) == 3] or ages


def _time_of_day_column(cells: Cells, free: list[str], date: str) -> str | None:
    """The one whose heading is most like the date's, as `End time` is beside `End date`."""
    if matches(cells[date].text(), HAS_TIME_OF_DAY).any():
        return None
    own = heading_words(date)
    clocks = [name for name in free if _holds_times_of_day(cells[name])]
    # `Downtime` is a length of time.
    headed = [
        name for name in clocks if re.search(r"(?<!down)(?<!down_)time|zeit|heure|hora", column_key(name))
    ]
    return max(headed, key=lambda name: len(own & heading_words(name)), default=None)


def _counter_column(cells: Cells, free: list[str]) -> str | None:
    ages = _age_columns([n for n in free if not holds_dates(cells[n]) and not _holds_times_of_day(cells[n])])
    return ages[0] if len(ages) == 1 else None
