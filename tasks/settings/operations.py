"""The settings of unattended running: registry, schedule, alerts and cluster. Cheap to import."""

import re
from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import urlsplit
from zoneinfo import available_timezones

from wearcast.models.core.errors import InputError, unknown_name

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_INTERVAL = re.compile(r"(\d{1,6}) ?([smhd])")


def interval_of(schedule: str) -> timedelta | None:
    """The period of a schedule such as `15m`, or None if it is not written as an interval."""
    match = _INTERVAL.fullmatch(schedule.strip())
    return timedelta(seconds=int(match[1]) * _SECONDS[match[2]]) if match else None


@dataclass(frozen=True)
class RegistryOptions:
    name: str = "wearcast"  # of the MLflow model and experiment
    auto_promote: bool = False
    promote_margin: float = 0.02  # the share by which a challenger's CRPS must be lower
    trust: tuple[str, ...] = ()  # modules that a version may run, beside those that `model` names

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,99}", self.name, re.ASCII):
            raise InputError(
                f"registry.name may hold only letters, digits, '.', '-' and '_', not {self.name!r}."
            )
        if not 0 <= self.promote_margin < 1:
            raise InputError("registry.promote_margin must be at least 0 and below 1.")


@dataclass(frozen=True)
class ScheduleOptions:
    """Each schedule is an interval, a cron expression, or None for runs by hand only."""

    evaluate: str | None = "1h"
    retrain: str | None = "0 2 * * 0"
    timezone: str = "UTC"
    keep_days: float = 30  # of Prefect's records of runs

    def __post_init__(self) -> None:
        for name, schedule in (("evaluate", self.evaluate), ("retrain", self.retrain)):
            if schedule is not None and not interval_of(schedule) and len(schedule.split()) != 5:
                raise InputError(
                    f"schedule.{name} is {schedule!r}. Give an interval (30s, 15m, 6h, 7d), a cron "
                    "expression of five fields ('0 6 * * 1-5'), or null."
                )
        if not 1 <= self.keep_days <= 36_500:
            raise InputError(f"schedule.keep_days must lie between 1 and 36500, not {self.keep_days}.")
        if self.timezone != "UTC" and self.timezone not in available_timezones():
            raise unknown_name("schedule.timezone", self.timezone, sorted(available_timezones()))


@dataclass(frozen=True)
class AlertOptions:
    webhook: str | None = None  # the variable WEARCAST_WEBHOOK wins, and keeps a secret URL out of git
    retries: int = 3
    notify: tuple[str, ...] = ()  # Apprise URLs; the variable WEARCAST_NOTIFY wins

    def __post_init__(self) -> None:
        if self.webhook is not None and not _is_address(self.webhook, ("http", "https")):
            raise InputError("alerts.webhook (or WEARCAST_WEBHOOK) must be an http:// or https:// URL.")
        if not all("://" in url for url in self.notify):
            raise InputError("alerts.notify must list URLs, such as mailtos://user:password@example.com.")
        if not 0 <= self.retries <= 10:
            raise InputError(f"alerts.retries must lie between 0 and 10, not {self.retries}.")


@dataclass(frozen=True)
class ClusterOptions:
    address: str | None = None  # of a Dask scheduler; None: this machine

    def __post_init__(self) -> None:
        if self.address is not None and not _is_address(self.address, ("tcp", "tls")):
            raise InputError(
                f"cluster.address is {self.address!r}. Give a Dask scheduler's address, such as "
                "tcp://scheduler:8786, or null."
            )


def _is_address(text: str, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(text)
        return parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
