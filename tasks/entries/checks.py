"""What the checks of events and of readings share. Each refusal names its row."""

import math
import re
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.entries.log import Row
from wearcast.tasks.readers.clock import Clock
from wearcast.tasks.store.assets import assets_path, stored_assets
from wearcast.tasks.store.workspace import Workspace

REQUEST = "the request"  # stands for the file in a reader's message
LONGEST_TEXT = 1000  # characters in a cell
CLOCK_LEEWAY = 86_400  # seconds: a time with no zone may be that of any
CLOCK_WORDS = {
    "age": "an age or a counter",
    "utc": "a date and time with its zone, such as 2025-03-01T06:00Z",
    "local": "a date and time with no zone, such as 2025-03-01T06:00",
}
_PLACE = re.compile(rf"{REQUEST}, row (\d+)( \(and [\d,]+ more\))?: |{REQUEST}: ")

Checked = TypeVar("Checked")


class NotReadyError(InputError):
    """The workspace has had no run yet, so there is nothing to check an entry against."""


class RowError(InputError):
    def __init__(self, row: int, reason: str) -> None:
        """Rows count from 1."""
        super().__init__(f"Row {row}: {_PLACE.sub('', reason).rstrip('.')}. Nothing was stored.")
        self.row = row


def lives_by_name(workspace: Workspace) -> dict[str, list[Asset]]:
    """The lives under each name in the files, oldest first. A machine has those of all its components."""
    if not assets_path(workspace).exists():
        raise NotReadyError("No readings have been taken in yet. Try again after the first `wearcast run`.")
    lives: dict[str, list[Asset]] = {}
    for life in sorted(stored_assets(assets_path(workspace)), key=lambda life: life.life):
        for name in {life.name_in_files, life.key[1]}:
            lives.setdefault(name, []).append(life)
    return lives


def latest_time(life: Asset) -> float:
    """Of its readings, on the clock of the files."""
    return life.file_time(life.last_time or 0.0)


def check_cells(rows: Sequence[Row]) -> None:
    for number, row in enumerate(rows, start=1):
        if not row:
            raise RowError(number, "it is empty")
        for name, value in row.items():
            if not (name.strip() and is_cell(name) and is_cell(value)):
                raise RowError(
                    number,
                    f"column {name[:60]!a} must have a name, and hold a finite number, null or a text of at "
                    f"most {LONGEST_TEXT:,} characters",
                )


def is_cell(value: object) -> bool:
    if isinstance(value, str):
        return len(value) <= LONGEST_TEXT and not re.search("[\0\ud800-\udfff]", value)
    if isinstance(value, int):
        return abs(value) < 2**63
    return value is None or (isinstance(value, float) and math.isfinite(value))


def refuse_rows_named_in(warnings: Sequence[str]) -> None:
    """In a file such a row is passed over. Its sender can still correct it."""
    for warning in warnings:
        if warning.startswith(f"{REQUEST}, row "):
            raise InputError(warning)


def check_not_in_future(moment: float, clock: Clock) -> None:
    if clock != "age" and moment > time.time() + CLOCK_LEEWAY:
        raise InputError("its time lies in the future")


def naming_row(check: Callable[[Sequence[Row]], Checked], rows: Sequence[Row]) -> Checked:
    """`check(rows)`. If its error names no row, the first row that brings one about is found by bisection."""
    try:
        return check(rows)
    except InputError as cause:
        reason = str(cause)
    if (place := _PLACE.match(reason)) and place[1]:
        raise RowError(int(place[1]), reason)
    passing = 0
    failing = len(rows)
    while failing - passing > 1:
        middle = (passing + failing) // 2
        try:
            check(rows[:middle])
        except InputError as cause:
            failing = middle
            reason = str(cause)
        else:
            passing = middle
    raise RowError(failing, reason)
