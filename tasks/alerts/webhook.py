"""Tell a webhook, once, that an asset has turned urgent.

A message is written to an outbox before it is sent, and leaves it only once accepted. A crash between the
two sends it again under the same id, so a receiver can drop the repeat.
"""

from __future__ import annotations

import html
import json
import os
import time
import uuid
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from wearcast.tasks.core.files import write_text
from wearcast.tasks.output.json_records import json_rows
from wearcast.tasks.settings.operations import AlertOptions
from wearcast.tasks.store.workspace import check_format

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
ASSETS_PER_MESSAGE = 500
NAMES_IN_TEXT = 10
FIRST_PAUSE = 1.0  # seconds; it doubles with each retry


@dataclass(frozen=True)
class Delivery:
    sent: int = 0  # assets
    problem: str | None = None


@dataclass
class _Ledger:
    reported: list[str] = field(default_factory=list)
    outbox: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> _Ledger:
        try:
            stored = dict(json.loads(path.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return cls()  # with the record lost, a second alert is better than none
        check_format(path, stored, FORMAT)
        return cls(stored["reported"], stored["outbox"])

    def write(self, path: Path) -> None:
        write_text(path, json.dumps({"format_version": FORMAT, **asdict(self)}, allow_nan=False))

    def take_in(self, fleet: pd.DataFrame, workspace: str) -> None:
        """Only a return to `ok` clears an asset, so one that hovers at the limit is not reported again."""
        reported = set(self.reported) - set(fleet["asset"][fleet["status"] == "ok"])
        news = fleet[fleet["status"].isin(["urgent", "failed"]) & ~fleet["asset"].isin(reported)]
        for start in range(0, len(news), ASSETS_PER_MESSAGE):
            self.outbox.append(_message(news.iloc[start : start + ASSETS_PER_MESSAGE], workspace))
        self.reported = sorted(reported | set(news["asset"]))


def send_alerts(fleet: pd.DataFrame, workspace: Path, options: AlertOptions) -> Delivery:
    """Report assets that are newly urgent or failed, and whatever earlier runs could not deliver."""
    options = replace(options, webhook=os.environ.get("WEARCAST_WEBHOOK") or options.webhook)
    if options.webhook is None:
        return Delivery()
    path = workspace / ".wearcast" / "alerts.json"
    with FileLock(path.with_suffix(".lock")):
        ledger = _Ledger.read(path)
        ledger.take_in(fleet, workspace.resolve().name)
        ledger.write(path)
        sent = 0
        while ledger.outbox:
            if failure := _post(options.webhook, ledger.outbox[0], options.retries):
                return Delivery(sent, f"The webhook {failure}. The alert is kept for the next run.")
            sent += len(ledger.outbox.pop(0)["assets"])
            ledger.write(path)
        return Delivery(sent)


def _message(assets: pd.DataFrame, workspace: str) -> dict[str, Any]:
    rows = json_rows(assets)
    names = ", ".join(f"{row['asset']} ({row['status']})" for row in rows[:NAMES_IN_TEXT])
    more = f" and {len(rows) - NAMES_IN_TEXT} more" if len(rows) > NAMES_IN_TEXT else ""
    return {
        "id": uuid.uuid4().hex,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "workspace": workspace,
        # Chat services show `text`, and would take <...> in a name for a link or a mention.
        "text": html.escape(f"wearcast, {workspace}: {names}{more}", quote=False),
        "assets": rows,
    }


def _post(url: str, message: dict[str, Any], retries: int) -> str | None:
    """What went wrong, in words that leave out the URL: it often holds a secret."""
    import httpx

    for attempt in range(retries + 1):
        if attempt:
            time.sleep(min(FIRST_PAUSE * 2 ** (attempt - 1), 30))
        try:
            response = httpx.post(url, json=message, headers={"Idempotency-Key": message["id"]}, timeout=10)
        except (httpx.HTTPError, httpx.InvalidURL) as cause:
            failure = f"could not be reached ({type(cause).__name__})"
            continue
        if response.is_success:
            return None
        failure = f"answered {response.status_code}"
        if not response.is_server_error and response.status_code not in (408, 429):
            break
    return failure
