"""Enter failures, replacements and other events. A row that a run would set aside is refused."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.tasks.core.names import counted, quoted
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.components import asset_name
from wearcast.tasks.dataset.moments import date_of
from wearcast.tasks.entries.checks import (
    CLOCK_WORDS,
    REQUEST,
    RowError,
    check_cells,
    check_not_in_future,
    latest_time,
    lives_by_name,
    naming_row,
    refuse_rows_named_in,
)
from wearcast.tasks.entries.inputs import read_events
from wearcast.tasks.entries.log import EntryLog, Receipt, Row
from wearcast.tasks.intake.records import stored_records
from wearcast.tasks.readers.records import Event, asset_column
from wearcast.tasks.settings.sections import DataSettings
from wearcast.tasks.store.workspace import Workspace

Lives = Mapping[str, Sequence[Asset]]


def enter_events(workspace: Workspace, rows: Sequence[Row], by: str = "") -> Receipt:
    """All rows or none. A row that the log already has is not added again."""
    check_cells(rows)
    data = workspace.settings.data
    lives = _with_sole_components(lives_by_name(workspace), stored_records(workspace).events)
    timed = []
    for number, row in enumerate(rows, start=1):
        try:
            timed.append(_with_time(row, data, lives))
        except InputError as cause:
            raise RowError(number, str(cause)) from None
    warnings = naming_row(partial(_check, data, lives), timed)
    log = EntryLog(workspace.root)
    with log.locked():
        logged = {_identity(row): entry for entry in log.standing("events") for row in entry.rows}
        fresh = {_identity(row): row for row in timed if _identity(row) not in logged}
        if not fresh:
            return Receipt(logged[_identity(timed[0])], is_repeat=True)
        return Receipt(log.add_action("events", list(fresh.values()), by), warnings=warnings)


def _with_sole_components(lives: Lives, orders: Sequence[Event]) -> Lives:
    """Orders that name one component for each machine do not split it, and an entry may name that one too."""
    if any(life.component for own in lives.values() for life in own):
        return lives
    named = {order.asset: order.component for order in orders if order.component}
    usual = min(named.values()) if len(set(named.values())) == 1 else None
    return {**lives, **{asset_name(name, named.get(name, usual)): own for name, own in lives.items()}}


def _identity(row: Row) -> frozenset:
    return frozenset(row.items())


def _with_time(row: Row, data: DataSettings, lives: Lives) -> Row:
    """In a file, no time means the last reading. That moves on, so an entry must state it."""
    asset = asset_column(list(row))  # blank in an event of the whole fleet
    row = {name: value for name, value in row.items() if value not in (None, "") or name == asset}
    for event in read_events([row], data, REQUEST).events if row else ():
        if event.time is None and not event.problem:
            own = _lives_of(event, lives)
            if not own:
                raise InputError("give the time")
            return row | {"time": _last_reading(max(own, key=latest_time), data.timezone)}
    return row


def _last_reading(life: Asset, timezone: str | None) -> float | str:
    # Whether a counter began again with the new part is not on record.
    if life.last_time is None or (life.clock == "age" and life.life > 1):
        raise InputError(f"give the time, as the readings of {quoted(life.name_in_files)} count it")
    moment = latest_time(life)
    return moment if life.clock == "age" else date_of(math.ceil(moment - 1e-3), life, timezone)


def _check(data: DataSettings, lives: Lives, rows: Sequence[Row]) -> Sequence[str]:
    """Returns the reader's warnings."""
    records = read_events(rows, data, REQUEST)
    refuse_rows_named_in(records.warnings)
    for event in records.events:
        if event.problem:
            raise InputError(event.problem)
        check_not_in_future(event.time or 0.0, event.clock)
        if own := _lives_of(event, lives):
            _check_time(event, min(own, key=lambda life: life.zero))
    for order in records.open_orders:
        _lives_of(order, lives)
    if idle := len(rows) - len(records.events) - len(records.open_orders):
        return [*records.warnings, f"Of no bearing on a life, or cancelled: {counted(idle, 'row')}."]
    return records.warnings


def _lives_of(event: Event, lives: Lives) -> Sequence[Asset]:
    """Empty for an event of the whole fleet, or for the installation of a new machine."""
    name = asset_name(event.asset, event.component)
    if name in lives:
        return lives[name]
    if event.event == "recalibrated" and event.asset.casefold() in ("", "all"):
        return ()
    # A component's name makes a kind, and the first one would split every machine.
    parts = {life.component for own in lives.values() for life in own}
    if not (event.event == "installed" and event.component in parts):
        raise unknown_name("asset", name, lives)
    return ()


def _check_time(event: Event, first_life: Asset) -> None:
    if event.time is None:
        raise InputError("it has no time under the heading that the other rows use")
    if first_life.clock == "age" and event.age is not None:  # a counter beside the date
        event = replace(event, time=event.age, clock="age")
    assert event.time is not None
    if event.event == "installed" and first_life.clock == "age":
        return
    if event.clock != first_life.clock and first_life.last_time is not None:
        raise InputError(f"its time must be {CLOCK_WORDS[first_life.clock]}, like those of the readings")
    if event.event != "installed" and event.time < first_life.zero:
        raise InputError(f"its time lies before all that is known of {quoted(event.asset)}")
