"""List the entries in words, and withdraw one."""

from dataclasses import dataclass

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import quoted
from wearcast.tasks.entries.awaited import awaited_entries
from wearcast.tasks.entries.log import Entry, EntryLog, Kind, Receipt, read_entries
from wearcast.tasks.store.workspace import Workspace

ROWS_DESCRIBED = 3


@dataclass(frozen=True)
class Listed:
    id: str
    at: str
    by: str
    kind: Kind
    text: str
    undone: bool
    awaited: bool  # the forecasts have yet to take it in, or its withdrawal


def undo(workspace: Workspace, entry_id: str, by: str = "") -> Receipt:
    """The entry stays in the log, and no longer counts."""
    log = EntryLog(workspace.root)
    with log.locked():
        for earlier in log.standing("undo"):
            if earlier.rows[0]["entry"] == entry_id:
                return Receipt(earlier, is_repeat=True)
        entry = log.find(entry_id)
        if entry is None:
            raise InputError(f"There is no entry {quoted(entry_id)}. `wearcast entries` lists them.")
        if entry.kind == "undo":
            raise InputError("An undo cannot be undone. Make the first entry again.")
        return Receipt(log.add_action("undo", [{"entry": entry_id}], by))


def list_entries(workspace: Workspace, limit: int, with_readings: bool = False) -> list[Listed]:
    """The newest first."""
    log = EntryLog(workspace.root)
    undone = log.undone()
    waiting = awaited_entries(workspace)
    awaited = {entry.rows[0]["entry"] if entry.kind == "undo" else entry.id for entry in waiting}
    readings: list[Entry] = []
    for path in reversed(log.readings_files() if with_readings else []):
        if len(readings) < limit:
            readings += read_entries(path)
    entries = [*readings, *(entry for entry in log.actions() if entry.kind != "undo")]
    return [
        Listed(
            id=entry.id,
            at=entry.at,
            by=entry.by,
            kind=entry.kind,
            text=in_words(entry),
            undone=entry.id in undone,
            awaited=entry.id in awaited,
        )
        for entry in sorted(entries, key=lambda entry: entry.at)[::-1][:limit]
    ]


def in_words(entry: Entry) -> str:
    first = entry.rows[0]
    if entry.kind == "shelve":
        return f"{first['asset']} shelved until {first['until']}: {first['reason']}"
    if entry.kind == "acknowledge":
        return f"{first['asset']} acknowledged"
    if entry.kind == "undo":
        return "the undoing of an entry"
    if entry.kind == "readings":
        return f"{len(entry.rows):,} {'row' if len(entry.rows) == 1 else 'rows'} of readings"
    rows = (", ".join(map(str, row.values())) for row in entry.rows[:ROWS_DESCRIBED])
    more = len(entry.rows) - ROWS_DESCRIBED
    return "; ".join([*rows, *([f"and {more:,} more"] if more > 0 else [])])
