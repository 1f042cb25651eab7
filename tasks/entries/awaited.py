"""Which entries the forecasts have yet to take in."""

import json
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from wearcast.tasks.core.files import write_text
from wearcast.tasks.entries.log import Entry, EntryLog
from wearcast.tasks.store.forecasts import evaluated_at
from wearcast.tasks.store.workspace import Workspace


def note_ingested(workspace: Workspace, actions: Sequence[Entry]) -> None:
    """In the store, so that DVC versions the actions with the readings, and redoes the report after one."""
    if actions:
        write_text(_path(workspace), "".join(json.dumps(vars(entry)) + "\n" for entry in actions))
    else:
        _path(workspace).unlink(missing_ok=True)


def awaited_entries(workspace: Workspace) -> list[Entry]:
    """Events, and withdrawals of events or readings. The handling of alarms changes no forecast."""
    actions = EntryLog(workspace.root).actions()
    if not actions:
        return []
    lines = _path(workspace).read_text().splitlines() if _path(workspace).exists() else []
    ingested = {json.loads(line)["id"] for line in lines}
    evaluated = evaluated_at(workspace)
    handling = {entry.id for entry in actions if entry.kind in ("shelve", "acknowledge")}

    def changes_inputs(entry: Entry) -> bool:
        return entry.kind == "events" or (entry.kind == "undo" and entry.rows[0]["entry"] not in handling)

    def is_taken_in(entry: Entry) -> bool:
        return entry.id in ingested and evaluated is not None and datetime.fromisoformat(entry.at) < evaluated

    return [entry for entry in actions if changes_inputs(entry) and not is_taken_in(entry)]


def _path(workspace: Workspace) -> Path:
    return workspace.store / "ingested" / "entries.jsonl"
