"""Tell every channel, once, that an asset has turned urgent or that the runs are in trouble.

A message is written to each channel's outbox before it is sent, and leaves it only once accepted. A crash
between the two sends it again under the same id, so a receiver can drop the repeat.
"""

from __future__ import annotations

import html
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from wearcast.tasks.alerts.channels import Failure, Fault, Send, channels_of
from wearcast.tasks.alerts.ledger import Ledger, ledger_path
from wearcast.tasks.alerts.messages import Message, about_assets, about_run, about_shift, halves
from wearcast.tasks.entries.alarms import handlings
from wearcast.tasks.output.json_records import json_rows
from wearcast.tasks.output.shift_column import SHIFT_COLUMN, shift_in
from wearcast.tasks.settings.operations import AlertOptions

if TYPE_CHECKING:
    import pandas as pd

ASSETS_PER_MESSAGE = 500
FIRST_PAUSE = 1.0  # seconds; it doubles with each retry
LONGEST_PAUSE = 30  # a receiver that asks for more is tried again by a later run
LONGEST_HOLD = 86_400  # so that one absurd Retry-After does not end all alerts
MOST_OLD_FAILURES = 3  # in one run, so that a dead receiver and a long queue do not make it hang
SET_ASIDE_SHOWN = timedelta(days=7)


@dataclass(frozen=True)
class Delivery:
    sent: int = 0  # assets, through the channel that took the most
    problem: str | None = None


def send_alerts(fleet: pd.DataFrame, workspace: Path, options: AlertOptions) -> Delivery:
    """Report assets that are newly urgent, failed or in alarm, and what earlier runs could not deliver."""

    def news(ledger: Ledger) -> list[Message]:
        is_audible = ~fleet["asset"].isin(_shelved(fleet, workspace, ledger))
        # Only a return to `ok` clears an asset, so one that hovers at the limit is not reported again.
        reported = set(ledger.reported) - set(fleet["asset"][fleet["status"] == "ok"])
        is_due = fleet["status"].isin(["urgent", "failed"]) & ~fleet["asset"].isin(reported) & is_audible
        ledger.reported = sorted(reported | set(fleet["asset"][is_due]))
        is_news = is_due | _newly_alarmed(fleet, is_audible, ledger)
        name = workspace.resolve().name
        shift = shift_in(fleet)
        messages = []
        if shift and not ledger.has_told_shift:
            is_explained = is_news & (fleet[SHIFT_COLUMN].fillna("") != "")
            messages.append(about_shift(shift, json_rows(fleet[is_explained]), name))
            is_news &= ~is_explained
        ledger.has_told_shift = bool(shift)
        rows = json_rows(fleet[is_news])
        starts = range(0, len(rows), ASSETS_PER_MESSAGE)
        return messages + [about_assets(rows[k : k + ASSETS_PER_MESSAGE], name) for k in starts]

    return _send(news, workspace, options)


def _shelved(fleet: pd.DataFrame, workspace: Path, ledger: Ledger) -> set[str]:
    """The assets whose alerts are quiet. One whose shelving has just ended is news again."""
    shelvings = handlings(workspace, "shelve", fleet)
    ended = {one.entry.id: name for name, one in shelvings.items() if not one.holds}
    back = {name for entry, name in ended.items() if entry not in ledger.ended_shelvings}
    ledger.reported = sorted(set(ledger.reported) - back)
    ledger.alarmed = sorted(set(ledger.alarmed) - back)
    current = {one.entry.id for one in shelvings.values()}
    ledger.ended_shelvings = sorted(current & {*ledger.ended_shelvings, *ended})
    return {name for name, one in shelvings.items() if one.holds}


def _newly_alarmed(fleet: pd.DataFrame, is_audible: pd.Series, ledger: Ledger) -> pd.Series:
    """An alarm is news unless the asset's status is reported anyway. It clears when the asset has settled."""
    conditions = fleet.get("condition", fleet["status"])
    alarmed = set(ledger.alarmed) - set(fleet["asset"][conditions.isin(["normal", "learning"])])
    is_alarm = (conditions == "alarm") & ~fleet["status"].isin(["urgent", "failed"])
    is_new = is_alarm & is_audible & ~fleet["asset"].isin(alarmed)
    ledger.alarmed = sorted(alarmed | set(fleet["asset"][is_new]))
    return is_new


def send_troubles(
    troubles: Mapping[str, tuple[str, str]], workspace: Path, options: AlertOptions
) -> Delivery:
    """Each is a kind and a text, under a key that stays the same for as long as it lasts."""

    def news(ledger: Ledger) -> list[Message]:
        untold = [trouble for key, trouble in troubles.items() if key not in ledger.troubles]
        ledger.troubles = sorted(troubles)
        return [about_run(kind, text, workspace.resolve().name) for kind, text in untold]

    return _send(news, workspace, options)


def undelivered(workspace: Path) -> list[str]:
    """For those who will not get the alert, and so must read it elsewhere."""
    ledger = Ledger.of(workspace)
    since = datetime.now(UTC) - SET_ASIDE_SHOWN
    refused = [one for one in ledger.set_aside if datetime.fromisoformat(one["created"]) > since]
    lines = [
        f"{one['refusal']}, so this alert was set aside: {html.unescape(one['text'])}" for one in refused
    ]
    return [*filter(None, [ledger.problem]), *lines[-3:]]


def _send(news: Callable[[Ledger], list[Message]], workspace: Path, options: AlertOptions) -> Delivery:
    channels = channels_of(options)
    if not channels:
        if (ledger := Ledger.of(workspace)).problem:  # of a channel that has since been removed
            ledger.problem = None
            ledger.write()
        return Delivery()
    with FileLock(ledger_path(workspace).with_suffix(".lock")):
        ledger = Ledger.of(workspace)
        messages = news(ledger)
        refused = len(ledger.set_aside)
        for name in channels:
            ledger.outboxes.setdefault(name, []).extend(map(dict, messages))
        ledger.write()
        fresh = tuple(message["id"] for message in messages)
        results = [_empty(ledger, name, send, options.retries, fresh) for name, send in channels.items()]
        waiting = [f"{failure}. The alert is kept for the next run." for _, failure in results if failure]
        ledger.problem = " ".join(waiting) or None
        ledger.write()
    aside = [
        f"{one['refusal']}. The alert is set aside in {ledger.path}." for one in ledger.set_aside[refused:]
    ]
    return Delivery(max(sent for sent, _ in results), " ".join(dict.fromkeys([*waiting, *aside])) or None)


def _empty(
    ledger: Ledger, channel: str, send: Send, retries: int, fresh: tuple[str, ...]
) -> tuple[int, str | None]:
    """How many assets went out, and why any message is left.

    One message never holds up the others. The `fresh` ones are always tried. One that fails goes to the back
    of the queue, so that the older ones take turns.
    """
    outbox = ledger.outboxes[channel]
    if outbox and time.time() < ledger.not_before.get(channel, 0):
        return 0, f"The {channel} asked for a pause"
    untried = deque(outbox)
    sent = 0
    old_failures = 0
    problem = None
    while untried:
        message = untried.popleft()
        is_old = not message["id"].startswith(fresh)  # the id of a half starts with that of its whole
        if is_old and old_failures >= MOST_OLD_FAILURES:
            continue
        failure = _try(send, message, 0 if problem else retries)
        if failure and failure.wait:
            ledger.not_before[channel] = time.time() + min(failure.wait, LONGEST_HOLD)
            return sent, failure.text
        outbox.remove(message)
        if failure is None:
            sent += len(message["assets"])
        elif failure.fault is Fault.TOO_LARGE and len(message["assets"]) > 1:
            parts = halves(message)
            outbox.extend(parts)
            untried.extendleft(reversed(parts))
        elif failure.fault in (Fault.TOO_LARGE, Fault.CONTENT):
            ledger.set_aside.append(message | {"refusal": failure.text})
        else:
            outbox.append(message)
            old_failures += is_old
            problem = failure.text
        ledger.write()
    return sent, problem


def _try(send: Send, message: Message, retries: int) -> Failure | None:
    failure = send(message)
    for attempt in range(retries):
        if failure is None or failure.fault not in (Fault.UNREACHABLE, Fault.BUSY):
            break
        if failure.wait is not None and failure.wait > LONGEST_PAUSE:
            break
        time.sleep(min(FIRST_PAUSE * 2**attempt, LONGEST_PAUSE) if failure.wait is None else failure.wait)
        failure = send(message)
    return failure
