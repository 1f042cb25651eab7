"""What an alert says. A message is the JSON that the webhook gets; people get it as text."""

from __future__ import annotations

import html
import uuid
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any

Message = dict[str, Any]

NAMES_IN_TEXT = 10
LINES_IN_BODY = 50
LONGEST_BODY = 30_000  # characters
SEE_REPORT = "see the report."


def about_assets(rows: list[dict[str, Any]], workspace: str) -> Message:
    return _message("assets", _first_names(rows), rows, workspace)


def about_shift(shift: str, rows: list[dict[str, Any]], workspace: str) -> Message:
    """In place of the alerts of `rows`, which rest on it."""
    affected = f" Newly flagged on that account: {_first_names(rows)}." if rows else ""
    return _message("fleet shift", shift + affected, [], workspace)


def _first_names(rows: list[dict[str, Any]]) -> str:
    names = ", ".join(f"{row['asset']} ({_state(row)})" for row in rows[:NAMES_IN_TEXT])
    return names + (f" and {len(rows) - NAMES_IN_TEXT} more" if len(rows) > NAMES_IN_TEXT else "")


def about_run(kind: str, text: str, workspace: str) -> Message:
    return _message(kind, text, [], workspace)


def halves(message: Message) -> list[Message]:
    """Their ids follow from its own, so a repeat after a crash is still known for one."""
    rows = message["assets"]
    middle = len(message["assets"]) // 2
    return [
        about_assets(part, message["workspace"])
        | {"id": f"{message['id']}-{k}", "created": message["created"]}
        for k, part in enumerate((rows[:middle], rows[middle:]), start=1)
    ]


def as_text(message: Message, longest: int = LONGEST_BODY, most_lines: int | None = None) -> tuple[str, str]:
    """A title and a body, of at most `longest` characters together, since some services join them."""
    rows = message["assets"]
    heading = f"wearcast, {message['workspace']}"
    needs = "asset needs" if len(rows) == 1 else "assets need"
    subject = f"{len(rows)} {needs} attention" if rows else message["kind"]
    title = _cut(f"{heading}: {subject}", longest // 2)
    room = longest - len(title) - len("\r\n")
    if not rows:
        return title, _cut(html.unescape(message["text"]).removeprefix(f"{heading}: "), room)
    body = "\n".join(map(_line, rows))
    if len(body) <= room and len(rows) <= (most_lines - 1 if most_lines else LINES_IN_BODY):
        return title, body
    return title, _names_within(rows, room)


def _names_within(rows: list[dict[str, Any]], room: int) -> str:
    """As many names as fit on one line. The most urgent come first."""
    room -= len(f" and {len(rows)} more: {SEE_REPORT}")
    names = [_cut(f"{row['asset']} ({_state(row)})", room) for row in rows]
    ends = accumulate(len(name) + len(", ") for name in names)
    shown = max(sum(end <= room for end in ends), 1)
    more = f" and {len(rows) - shown} more" if shown < len(rows) else ""
    return f"{', '.join(names[:shown])}{more}: {SEE_REPORT}"


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: max(longest - 1, 0)] + "…"


def _state(row: dict[str, Any]) -> str:
    return (
        "alarm"
        if row.get("condition") == "alarm" and row["status"] not in ("urgent", "failed")
        else row["status"]
    )


def _line(row: dict[str, Any]) -> str:
    parts = [f"{row['asset']}: {_state(row)}"]
    if row.get("condition") == "alarm":
        parts.append(f"{row['signs']} since {row.get('since_date') or 'age ' + _number(row['since'])}")
    if row["status"] != "failed" and row.get("rul_p50") is not None:
        low, median, high = (_number(row[f"rul_p{level}"]) for level in ("05", "50", "95"))
        parts.append(f"life left {median} ({low} to {high})")
    if row["status"] != "failed" and row.get("replace_by"):
        parts.append(f"replace by {row['replace_by'][:16]}")
    return ", ".join([*parts, *filter(None, [row.get("note")])])


def _number(value: float | str) -> str:
    return f"{float(value):,.0f}" if float(value) >= 100 else f"{float(value):.3g}"


def _message(kind: str, text: str, rows: list[dict[str, Any]], workspace: str) -> Message:
    return {
        "id": uuid.uuid4().hex,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "workspace": workspace,
        "kind": kind,
        # Chat services show `text`, and would take <...> in a name for a link or a mention.
        "text": html.escape(f"wearcast, {workspace}: {text}", quote=False),
        "assets": rows,
    }
