"""One attempt to hand a message to a receiver. No failure names its URL, which often holds a secret."""

import hashlib
import os
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from enum import Enum, auto
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from wearcast.tasks.alerts.messages import Message, as_text
from wearcast.tasks.core.network import bypass_proxy, is_loopback
from wearcast.tasks.settings.operations import AlertOptions

WEBHOOK = "webhook"
TIMEOUT = 10  # seconds
# Apprise does not say why a message was refused, and a service may take less than Apprise believes.
SHORTER_LENGTHS = (1500, 280)  # characters
TOLD = "told"  # in a waiting message: the recipients that have it already


class Fault(Enum):
    UNREACHABLE = auto()  # no answer, which a retry may mend
    BUSY = auto()  # an answer that a retry may mend
    ADDRESS = auto()  # the URL or its credentials, which a person must mend
    TOO_LARGE = auto()
    CONTENT = auto()  # this very message


FAULT_OF_STATUS = {408: Fault.BUSY, 429: Fault.BUSY, 413: Fault.TOO_LARGE} | dict.fromkeys(
    (400, 422), Fault.CONTENT
)


@dataclass(frozen=True)
class Failure:
    fault: Fault
    text: str  # a sentence without its full stop
    wait: float | None = None  # seconds, if the receiver asked


Send = Callable[[Message], Failure | None]


def channels_of(options: AlertOptions) -> dict[str, Send]:
    """By the name of their outbox. It goes by position, so what waits is sent once a URL is corrected."""
    webhook = os.environ.get("WEARCAST_WEBHOOK") or options.webhook
    services = os.environ.get("WEARCAST_NOTIFY", "").split() or options.notify
    channels: dict[str, Send] = {WEBHOOK: partial(_post, webhook)} if webhook else {}
    return channels | {f"notify {k}": partial(_notify, url, k) for k, url in enumerate(services, start=1)}


def _post(url: str, message: Message) -> Failure | None:
    import httpx

    try:
        is_here = is_loopback(urlsplit(url).hostname or "")
        response = httpx.post(
            url,
            json=message,
            headers={"Idempotency-Key": message["id"]},
            timeout=TIMEOUT,
            trust_env=not is_here,
            verify=ssl.create_default_context() if is_here else True,
        )
    except httpx.UnsupportedProtocol:
        return Failure(Fault.ADDRESS, "The webhook is not an http:// or https:// URL")
    except httpx.HTTPError as cause:
        return Failure(Fault.UNREACHABLE, f"The webhook could not be reached ({type(cause).__name__})")
    except (OSError, ValueError, ImportError, httpx.InvalidURL) as cause:
        text = (
            f"The webhook's URL, or a proxy or certificate setting, cannot be used ({type(cause).__name__})"
        )
        return Failure(Fault.ADDRESS, text)
    if response.is_success:
        return None
    fault = FAULT_OF_STATUS.get(
        response.status_code, Fault.BUSY if response.is_server_error else Fault.ADDRESS
    )
    return Failure(
        fault, f"The webhook answered {response.status_code}", _seconds(response.headers.get("retry-after"))
    )


def _seconds(retry_after: str | None) -> float | None:
    """The header gives seconds or a date."""
    if retry_after:
        with suppress(ValueError, OverflowError):
            is_number = retry_after.strip().isdigit()
            return (
                float(retry_after)
                if is_number
                else max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0)
            )
    return None


def _notify(url: str, number: int, message: Message) -> Failure | None:
    """Each recipient is tried alone, and noted in the message once it has it, so that none gets it twice."""
    import apprise

    service: Any = apprise.Apprise.instantiate(url)
    if service is None:
        text = f"URL {number} of alerts.notify (or WEARCAST_NOTIFY) is not one that Apprise knows"
        return Failure(Fault.ADDRESS, text)
    with suppress(ValueError):
        bypass_proxy(url)
    told = message.setdefault(TOLD, [])
    recipients = _take_recipients(service)
    refused = []
    for name, target in recipients.items():
        key = hashlib.sha256(repr(target).encode()).hexdigest()[:16]  # a target may be a secret token
        if key in told:
            continue
        if target is not None:
            service.targets = [target]
        if _is_taken(service, message):
            told.append(key)
        else:
            refused.append(name)
    if not refused:
        return None
    whom = f" for {', '.join(refused)}" if len(recipients) > 1 else ""
    text = f"{service.service_name} (URL {number} of alerts.notify) did not take the alert{whom}"
    # A service that took it for somebody is at work, so trying again at once would not help.
    return Failure(Fault.ADDRESS if told else Fault.UNREACHABLE, text)


def _take_recipients(service: Any) -> dict[str, Any]:
    """The service's targets, by a name that may be shown. None stands for whomever its URL implies."""
    from apprise.plugins.email import NotifyEmail

    targets = getattr(service, "targets", None)
    if isinstance(service, NotifyEmail):
        copies = {address: (False, address) for address in sorted(service.cc | service.bcc)}
        service.cc = set()
        service.bcc = set()
        return copies | {address: (name, address) for name, address in service.targets} or {"": None}
    if isinstance(targets, list) and targets:
        return {f"recipient {k}": target for k, target in enumerate(targets, start=1)}
    return {"": None}


def _is_taken(service: Any, message: Message) -> bool:
    """In the fullest wording that the service takes."""
    import apprise

    longest = service.body_maxlen or max(SHORTER_LENGTHS)
    lengths = [longest, *(length for length in SHORTER_LENGTHS if length < longest)]
    most_lines = service.body_max_line_count or None
    wordings = dict.fromkeys(as_text(message, length, most_lines) for length in lengths)
    kind = "warning" if message["assets"] else "failure"
    return any(apprise.Apprise(service).notify(body, title, kind, "text") for title, body in wordings)
