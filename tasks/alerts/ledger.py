"""What has been reported, and what still waits to be sent."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path

from wearcast.tasks.alerts.channels import WEBHOOK
from wearcast.tasks.alerts.messages import Message
from wearcast.tasks.core.files import write_text
from wearcast.tasks.store.workspace import check_format

FORMAT = 1


@dataclass
class Ledger:
    path: Path
    reported: list[str] = field(default_factory=list)  # assets
    alarmed: list[str] = field(default_factory=list)  # assets, for their condition
    ended_shelvings: list[str] = field(default_factory=list)  # entries whose asset has come back
    troubles: list[str] = field(default_factory=list)  # of runs, by key
    has_told_shift: bool = False  # of one that the fleet shares, and that still stands
    outboxes: dict[str, list[Message]] = field(default_factory=dict)  # by channel
    not_before: dict[str, float] = field(default_factory=dict)  # when a channel asked to be tried again
    set_aside: list[Message] = field(default_factory=list)  # each with its `refusal`
    problem: str | None = None  # of the last delivery

    @classmethod
    def of(cls, workspace: Path) -> Ledger:
        path = ledger_path(workspace)
        try:
            stored = dict(json.loads(path.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return cls(path)  # with the record lost, a second alert is better than none
        check_format(path, stored, FORMAT)
        ledger = cls(path, **{one.name: stored[one.name] for one in fields(cls) if one.name in stored})
        ledger.outboxes[WEBHOOK] = stored.get("outbox", [])
        return ledger

    def write(self) -> None:
        """A full disk must not keep its own alert from going out."""
        others = {name: outbox for name, outbox in self.outboxes.items() if name != WEBHOOK}
        stored = vars(self) | {"outbox": self.outboxes.get(WEBHOOK, []), "outboxes": others}
        del stored["path"]
        with suppress(OSError):
            write_text(self.path, json.dumps({"format_version": FORMAT, **stored}, allow_nan=False))


def ledger_path(workspace: Path) -> Path:
    return workspace / ".wearcast" / "alerts.json"
