"""Work orders as events. Only those that were carried out can begin or end a life."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, listed, quoted, setting
from wearcast.tasks.readers.impossible import placeholder_dates
from wearcast.tasks.readers.marks import words_in
from wearcast.tasks.readers.meanings import meaning_of, note_own_words
from wearcast.tasks.readers.order_columns import event_column, order_columns
from wearcast.tasks.readers.records import UNREADABLE, VOCABULARY, Event, given, record_numbers, record_times
from wearcast.tasks.readers.states import CANCELLED, DONE, OPEN, state_of
from wearcast.tasks.readers.tables import read_names
from wearcast.tasks.readers.tables.account import READ
from wearcast.tasks.readers.tables.cells import Cells, is_missing, matches
from wearcast.tasks.readers.tables.dates import holds_dates
from wearcast.tasks.readers.times import date_with_time_of_day
from wearcast.tasks.readers.unused import close_account
from wearcast.tasks.settings.reading import EVENTS, ReadOptions

HAS_HOUR = r".*\d[:hT]\d.*|\d{9,}.*|\d+[.,]\d+"
SUPERSEDED = "an earlier state of an order"


def read_work_orders(
    cells: Cells, options: ReadOptions, own: Mapping[str, str]
) -> tuple[list[Event], list[Event] | None]:
    """The events, and the orders that are still open; None if the table has no states.

    `own` names the user's column for any role. A faulty row becomes its asset's problem.
    """
    table = _OrderTable(cells, options, own)
    events = []
    open_orders = []
    for row in range(len(cells.lines)):
        fate = table.fate(row)
        if fate == READ:
            events.append(table.event(row))
        elif fate == OPEN:
            open_orders.append(table.open_order(row))
        cells.account.count(fate, 1)
    close_account(cells, f"A role is given with {setting('event_columns')}. ")
    return events, open_orders if table.columns.state else None


def holds_work_orders(cells: Cells, options: ReadOptions, own: Mapping[str, str]) -> bool:
    """Whether a table that was given as readings has a dated event in every row, and several for an asset."""
    name = own.get("event") if own.get("event") in cells.names else event_column(cells, cells.names, options)
    if not name or not any(map(holds_dates, cells.columns)):
        return False
    meant = Counter(meaning_of(word, options.words) for word in words_in(cells[name]))
    if 2 * sum(meant[event] for event in EVENTS if event != "running") <= len(cells.lines):
        return False
    try:
        trial = replace(cells, warnings=[], account=replace(cells.account, roles={}, unused={}))
        columns = order_columns(trial, options, own)
    except InputError:
        return bool(meant["installed"] or meant["renewed"])
    # Beside sensors, `failed` in every row is the outcome of a life.
    numbers = [n for n in trial.account.unexplained() if matches(cells[n].text(), r"[-+\d.,eE]+").all()]
    is_outcome = bool(numbers) and not (meant["installed"] or meant["renewed"])
    return not is_outcome and not read_names(cells[columns.asset], cells).is_unique


class _OrderTable:
    def __init__(self, cells: Cells, options: ReadOptions, own: Mapping[str, str]) -> None:
        self.cells = cells
        self.columns = columns = order_columns(cells, options, own)
        self.assets = read_names(cells[columns.asset], cells).tolist()
        self.words = self._words(columns.event)
        self.components = self._words(columns.component)
        self.modes = self._words(columns.mode)
        self.numbers = self._words(columns.number)
        self.state_words = self._words(columns.state)
        note_own_words(cells, {*self.words, *self.state_words}, options.words)
        self.meanings = {word: meaning_of(word, options.words) for word in set(self.words)}
        states = {word: state_of(word, options.words) if word else DONE for word in set(self.state_words)}
        # A table with no column of states may say `cancelled` in place of the event.
        withdrawn = {
            word
            for word, meant in self.meanings.items()
            if not meant and state_of(word, options.words) == CANCELLED
        }
        self.states = [
            CANCELLED if word in withdrawn else states[state]
            for word, state in zip(self.words, self.state_words, strict=True)
        ]
        self.when = date_with_time_of_day([cells[name] for name in columns.time]) if columns.time else None
        self.times = record_times(cells, self.when, columns.asset, options)
        self.counters, self.last_working = (
            record_times(cells, cells[name] if name else None, columns.asset, options)
            for name in (columns.counter, columns.last_working)
        )
        is_dated = self.times.clock != "age"
        self.has_hour = matches(self.when.text(), HAS_HOUR) if self.when else np.zeros(len(self.words), bool)
        self.is_impossible = self.times.out_of_range | (placeholder_dates(self.times.values) & is_dated)
        self.wear = self._wear(options)
        self.superseded = self._superseded()
        self._refuse_vocabulary()

    def fate(self, row: int) -> str:
        where = self.cells.where(row)
        if row in self.superseded:
            return SUPERSEDED
        if self.states[row] == CANCELLED:
            return CANCELLED
        if self.meanings[self.words[row]] in ("ignore", "running"):
            return "of no bearing on a life"
        if not self.assets[row] and self.meanings[self.words[row]] != "recalibrated":
            self.cells.warnings.append(f"{where}: no asset, so the row is left out.")
            return "with no asset"
        if not self.assets[row] and (cause := self._problem(row)):
            raise InputError(f"{where}: {cause}.")
        if self.states[row] == OPEN:
            return self._fate_of_open_order(self.words[row])
        if self.is_impossible[row] and self.when:
            date = quoted(self.when.cell(row))
            self.cells.warnings.append(f"{where}: the date {date} is impossible, so the order is set aside.")
            return "with an impossible time"
        return READ

    def event(self, row: int) -> Event:
        component = self.components[row] or None
        if cause := self._problem(row):
            problem = f"{self.cells.where(row)}: {cause}"
            return Event(self.assets[row], UNREADABLE, problem=problem, component=component)
        time = given(self.times.values[row])
        clock = self.times.clock
        return Event(
            asset=self.assets[row],
            event=str(self.meanings[self.words[row]]),
            time=time,
            clock=clock,
            age=given(self.counters.values[row]),
            whole_day=clock != "age" and time is not None and not self.has_hour[row],
            mode=self.modes[row] or None,
            last_working=given(self.last_working.values[row]) if self.last_working.clock == clock else None,
            component=component,
            wear=given(self.wear[row]),
        )

    def open_order(self, row: int) -> Event:
        has_time = not self.is_impossible[row] and not np.isnan(self.times.values[row])
        date = f", {self.when.cell(row)}" if has_time and self.when else ""
        return Event(
            asset=self.assets[row],
            event=OPEN,
            time=float(self.times.values[row]) if has_time else None,
            clock=self.times.clock,
            component=self.components[row] or None,
            label=f"{self.numbers[row]} {self.words[row]} ({self.state_words[row]}{date})".strip(),
        )

    def _fate_of_open_order(self, word: str) -> str:
        """Only what would fit a new part is work to plan."""
        if self.meanings[word] == "recalibrated":
            return "of no bearing on a life"
        if self.meanings[word]:
            return OPEN
        warning = (
            f"{self.cells.file}: open orders for {quoted(word)} are left out, since that event has no "
            f"meaning. Give it one with {setting('words')}."
        )
        self.cells.warnings += [] if warning in self.cells.warnings else [warning]
        return "of no known meaning"

    def _wear(self, options: ReadOptions) -> Floats:
        """Each component's comes from the column that its orders fill most."""
        cells = self.cells
        columns = {}
        for name in self.columns.wear:
            read = record_numbers(cells, cells[name], self.columns.asset, options).read(cells[name])
            columns[name] = np.where(np.isfinite(read.values), read.values, np.nan)
            for row in np.flatnonzero(read.unreadable)[:1]:
                cell = f"{cells.where(row)}: {quoted(cells[name].cell(row))} in column {quoted(name)}"
                cells.warnings.append(f"{cell} is not a number, so that part counts as not measured.")
        wear = np.full(len(cells.lines), np.nan)
        used = set[str]()
        components = np.array(list(map(column_key, self.components)))
        for component in set(components.tolist()) if columns else ():
            rows = components == component
            counts = {name: int(np.isfinite(values[rows]).sum()) for name, values in columns.items()}
            name = max(counts, key=counts.__getitem__)
            wear[rows] = columns[name][rows]
            used |= {name} if counts[name] else set()
        for name in columns.keys() - used:
            cells.account.leave(name, "another column holds the wear" if used else "it is empty")
        return wear

    def _words(self, name: str | None) -> list[str]:
        return list(words_in(self.cells[name])) if name else [""] * len(self.cells.lines)

    def _superseded(self) -> set[int]:
        """A history of states has a row for each. A cancellation wins, then the first row that says done."""
        if not (self.columns.state and self.columns.number):
            return set()
        orders: dict[tuple[str, ...], list[int]] = {}
        keys = zip(self.numbers, self.assets, self.components, self.words, strict=True)
        for row, key in enumerate(keys):
            if key[0]:
                orders.setdefault(key, []).append(row)

        def precedence(row: int) -> tuple[int, float]:
            time = np.nan_to_num(self.times.values[row], nan=np.inf)
            rank = {CANCELLED: 0, DONE: 1}.get(self.states[row] or "", 2)
            return rank, time if rank < 2 else -time

        # Where a state comes twice, the number is that of a plan which is carried out again and again.
        histories = [
            rows for rows in orders.values() if len({self.state_words[k] for k in rows}) == len(rows)
        ]
        return {row for rows in histories for row in sorted(rows, key=precedence)[1:]}

    def _problem(self, row: int) -> str | None:
        cells = self.cells
        word = self.words[row]
        if cells.lines[row] in cells.broken:
            return cells.broken[cells.lines[row]]
        if cells.ends_short and row == len(cells.lines) - 1 and self._lacks_time(row):
            return "the last row is cut short. Complete or remove it"
        if not self.states[row]:
            state = quoted(self.state_words[row])
            return f"the state {state} has no meaning. Correct it, or set {setting('words')}"
        if not word:
            return "it names no event. Complete or remove it"
        if not self.meanings[word]:
            near = "".join(f" Did you mean {quoted(m)}?" for m in get_close_matches(word.lower(), EVENTS, 1))
            return f"the event {quoted(word)} has no meaning.{near} Correct it, or set {setting('words')}"
        last_working = cells[self.columns.last_working] if self.columns.last_working else None
        for column, read in ((self.when, self.times), (last_working, self.last_working)):
            if column and read.unreadable[row]:
                return (
                    f"{quoted(column.cell(row))} in column {quoted(column.name)} is no clear time. Correct it"
                )
        if self.meanings[word] == "installed" and np.isnan(self.times.values[row]):
            return "an installation needs a time"
        if self.meanings[word] == "recalibrated" and np.isnan(self.times.values[row]):
            return "a recalibration needs a time"
        return None

    def _lacks_time(self, row: int) -> bool:
        """Where readings have ages, `P1,failed` is a whole order: it failed at its last reading."""
        return self.when is not None and self.times.clock != "age" and bool(is_missing(self.when.text())[row])

    def _refuse_vocabulary(self) -> None:
        file = self.cells.file
        states = Counter(word for word, state in zip(self.state_words, self.states, strict=True) if not state)
        if max(states.values(), default=0) >= VOCABULARY:
            words = [word for word, _ in states.most_common()]
            raise InputError(
                f"{file}: these states have no meaning: {listed(words, 12)}. Give each as done, open or "
                f"cancelled with {setting('words')}, such as {quoted(words[0] + '=done')}."
            )
        done = (word for word, state in zip(self.words, self.states, strict=True) if state == DONE)
        events = Counter(word for word in done if word and not self.meanings[word])
        if max(events.values(), default=0) >= VOCABULARY:
            words = [word for word, _ in events.most_common()]
            raise InputError(
                f"{file}: these events have no meaning: {listed(words, 12)}. Give each one with "
                f"{setting('words')}, such as {quoted(words[0] + '=replaced')}. The meanings are "
                f"{', '.join(EVENTS)}."
            )
