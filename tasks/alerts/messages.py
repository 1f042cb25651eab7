"""What an alert says. A message is the JSON that the webhook gets; people get it as text."""

from __future__ import annotations

import html
import uuid
from datetime import UTC, datetime
from typing import Any

Message = dict[str, Any]

NAMES_IN_TEXT = 10
LINES_IN_BODY = 50


def about_assets(rows: list[dict[str, Any]], workspace: str) -> Message:
    names = ", ".join(f"{row['asset']} ({_state(row)})" for row in rows[:NAMES_IN_TEXT])
    more = f" and {len(rows) - NAMES_IN_TEXT} more" if len(rows) > NAMES_IN_TEXT else ""
    return _message("assets", names + more, rows, workspace)


def about_run(kind: str, text: str, workspace: str) -> Message:
    return _message(kind, text, [], workspace)


def halves(message: Message) -> list[Message]:
    """Their ids follow from its own, so a repeat after a crash is still known for one."""
    rows, middle = message["assets"], len(message["assets"]) // 2
    return [
        about_assets(part, message["workspace"])
        | {"id": f"{message['id']}-{k}", "created": message["created"]}
        for k, part in enumerate((rows[:middle], rows[middle:]), start=1)
    ]


def as_text(message: Message) -> tuple[str, str]:
    """A title and a body."""
    rows, heading = message["assets"], f"wearcast, {message['workspace']}"
    if not rows:
        return f"{heading}: {message['kind']}", html.unescape(message["text"]).removeprefix(f"{heading}: ")
    lines = [_line(row) for row in rows[:LINES_IN_BODY]]
    if len(rows) > LINES_IN_BODY:
        lines.append(f"And {len(rows) - LINES_IN_BODY} more: see the report.")
    return (
        f"{heading}: {len(rows)} {'asset needs' if len(rows) == 1 else 'assets need'} attention",
        "\n".join(lines),
    )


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
