"""Acknowledge an asset's alarm, or shelve it. Both are of one life, and end when the asset gets worse."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

import pandas as pd

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.tasks.core.names import quoted
from wearcast.tasks.entries.checks import LONGEST_TEXT, NotReadyError, is_cell
from wearcast.tasks.entries.log import Entry, EntryLog, Kind, Receipt, Row
from wearcast.tasks.output.json_records import json_rows
from wearcast.tasks.store.assets import read_assets
from wearcast.tasks.store.forecasts import latest_path, read_latest
from wearcast.tasks.store.workspace import Workspace

SEVERITY = {"status": {"plan": 1, "urgent": 2, "failed": 3}, "condition": {"changed": 1, "alarm": 2}}
FURTHER = 2  # times as far from its normal, an asset in alarm has got worse
# The columns of the fleet table that an entry keeps, to tell later whether the asset has got worse.
KEPT = ("status", "condition", "departure", "time", "rul_p05", "horizon")

State = Literal["holds", "expired", "worse"]


@dataclass(frozen=True)
class Handling:
    """An asset's latest shelving or acknowledgement, as it stands now."""

    entry: Entry
    state: State

    @property
    def holds(self) -> bool:
        return self.state == "holds"

    @property
    def until(self) -> str:
        return self.entry.rows[0].get("until", "")

    @property
    def reason(self) -> str:
        return self.entry.rows[0].get("reason", "")


def shelve(workspace: Workspace, asset: str, until: str, reason: str, by: str = "") -> Receipt:
    if not reason.strip():
        raise InputError("Give a reason, so that the next shift knows why the asset is shelved.")
    settings = workspace.settings
    ends = _end_of(until.strip(), settings.data.timezone or settings.schedule.timezone)
    terms = {"until": until.strip(), "ends": ends.isoformat(), "reason": reason.strip()}
    return _enter(workspace, "shelve", _state_of(workspace, asset) | terms, by)


def acknowledge(workspace: Workspace, asset: str, by: str = "") -> Receipt:
    state = _state_of(workspace, asset)
    if not any(state.get(column) in levels for column, levels in SEVERITY.items()):
        raise InputError(f"{quoted(asset)} has no alarm to acknowledge.")
    return _enter(workspace, "acknowledge", state, by)


def handlings(root: Path, kind: Kind, table: pd.DataFrame) -> dict[str, Handling]:
    """By asset, for the lives in the fleet `table`."""
    latest = {entry.rows[0]["asset"]: entry for entry in EntryLog(root).standing(kind)}
    if not latest:
        return {}
    lives = {life.asset: life for life in read_assets(Workspace.open(root), "fleet")}
    found = {}
    for row in json_rows(table[table["asset"].isin(latest.keys() & lives.keys())]):
        entry = latest[row["asset"]]
        life = lives[row["asset"]]
        if life.problem or entry.rows[0]["born"] in (None, life.zero):
            found[row["asset"]] = Handling(entry, _state(entry.rows[0], row))
    return found


def has_ended(shelving: Row) -> bool:
    return datetime.fromisoformat(shelving["ends"]) <= datetime.now(UTC)


def _state(then: Row, now: Row) -> State:
    if "ends" in then:
        is_over = has_ended(then)
    else:  # what was acknowledged was a risk within the horizon, or a change that had begun by then
        age = _number(then, "time")
        is_over = _number(now, "time") > age + _number(then, "horizon") or _number(now, "since") > age
    return "expired" if is_over else "worse" if _is_worse(then, now) else "holds"


def _is_worse(then: Row, now: Row) -> bool:
    for column, levels in SEVERITY.items():
        if levels.get(now.get(column, ""), 0) > levels.get(then.get(column, ""), 0):
            return True
    if now.get("condition") == "alarm" and _number(now, "departure") > FURTHER * _number(then, "departure"):
        return True
    expected_end = _number(now, "time") + _number(now, "rul_p50")
    earliest_end = _number(then, "time") + _number(then, "rul_p05")
    return now["status"] in ("plan", "urgent") and expected_end < earliest_end


def _number(row: Mapping[str, Any], name: str) -> float:
    """NaN where it is missing, so that every comparison with it is false."""
    return float("nan") if row.get(name) is None else float(row[name])


def _state_of(workspace: Workspace, asset: str) -> Row:
    if not latest_path(workspace).exists():
        raise NotReadyError("There is no forecast yet. Try again after the first `wearcast run`.")
    table = read_latest(workspace).table
    rows = json_rows(table[table["asset"] == asset])
    life = next((life for life in read_assets(workspace, "fleet") if life.asset == asset), None)
    if not rows or life is None:
        raise unknown_name("asset in service", asset, table["asset"].head(1000))
    kept = {name: rows[0][name] for name in KEPT if name in rows[0]}
    return {"asset": asset, "born": None if life.problem else life.zero, **kept}


def _end_of(until: str, timezone: str) -> datetime:
    """A date counts to the end of that day."""
    try:
        is_day = len(until) <= len("2025-03-01")
        ends = (
            datetime.combine(date.fromisoformat(until) + timedelta(days=1), time())
            if is_day
            else datetime.fromisoformat(until)
        )
    except (ValueError, OverflowError):
        raise InputError(f"Give the end as a date such as 2025-03-01, not {quoted(until)}.") from None
    ends = ends if ends.tzinfo else ends.replace(tzinfo=ZoneInfo(timezone))
    if ends <= datetime.now(UTC):
        raise InputError(f"{until} has passed. Give a date from today on.")
    return ends


def _enter(workspace: Workspace, kind: Kind, row: Row, by: str) -> Receipt:
    if not all(map(is_cell, [*row.values(), by])):
        raise InputError(f"A reason or a name must be plain text of at most {LONGEST_TEXT:,} characters.")
    log = EntryLog(workspace.root)
    with log.locked():
        own = [entry for entry in log.standing(kind) if entry.rows[0]["asset"] == row["asset"]]
        if own and own[-1].rows == [row]:
            return Receipt(own[-1], is_repeat=True)
        return Receipt(log.add_action(kind, [row], by))
