"""What a user may say about their files. Cheap to import, checked on creation."""

from dataclasses import dataclass, field
from math import isfinite
from zoneinfo import ZoneInfo

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.core.names import setting

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
HOUR = SECONDS_IN["hours"]
DAY = SECONDS_IN["days"]
DEFAULT_TIME_UNIT = "days"
WEAR_COMBINATIONS = ("worst", "min", "mean")
EVENTS = ("installed", "failed", "replaced", "renewed", "suspended", "recalibrated", "running", "ignore")
MEANINGS = (*EVENTS, "done", "open", "cancelled")  # the last are the states of a work order
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """None means: take it from the file, and ask where the file does not settle it."""

    format: str = "table"
    asset: str | None = None
    time: str | None = None
    wear: tuple[str, ...] | None = None  # (): there is no wear, whatever the columns are called
    wear_combine: str = "worst"  # of several wear columns; the worst is the largest
    outcome: str | None = None  # the column that tells how a life ended
    words: dict[str, str] | None = None  # the user's words for events and outcomes, and what they mean
    running: str | None = None  # a flag, or a speed or load that is zero at rest
    sensor: str | None = None  # of a long table: the column of sensor names or tags
    value: str | None = None
    quality: str | None = None
    good: tuple[str, ...] = ()  # the qualities to keep
    tags: str | None = None  # a table of each tag's asset and sensor
    tag_pattern: str | None = None  # or the way they are spelt, such as {asset}.{sensor}
    ignore: tuple[str, ...] = ()  # columns to leave out
    assets: tuple[str, ...] = ()  # read only these
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    timezone: str | None = None  # of timestamps that state none
    time_unit: str | None = None  # of ages counted from timestamps
    sheet: str | None = None
    rate: float | None = None  # samples per second
    channels: tuple[str, ...] = ()  # picks named channels, or names unnamed ones
    interval: float | None = None  # time between numbered recordings
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        if self.wear_combine not in WEAR_COMBINATIONS:
            raise unknown_name(setting("wear_combine"), self.wear_combine, WEAR_COMBINATIONS)
        if self.time_unit is not None and self.time_unit not in SECONDS_IN:
            raise unknown_name(setting("time_unit"), self.time_unit, SECONDS_IN)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{setting('decimal')} must be '.' or ',', not {self.decimal!r}.")
        mark = self.separator
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise InputError(f"{setting('delimiter')} must be one character, 'tab' or 'space', not {mark!r}.")
        for name in ("rate", "interval"):
            value = getattr(self, name)
            if value is not None and not (isfinite(value) and value > 0):
                raise InputError(f"{setting(name)} must be a positive number, not {value}.")
        for meaning in (self.words or {}).values():
            if meaning not in MEANINGS:
                raise InputError(f"{setting('words')}: {unknown_name('meaning', meaning, MEANINGS)}")
        if self.tag_pattern is not None and (
            self.tag_pattern.count("{asset}") != 1 or self.tag_pattern.count("{sensor}") > 1
        ):
            raise InputError(
                f"{setting('tag_pattern')} needs {{asset}} once, and may have {{sensor}} once, such as "
                f"'{{asset}}.{{sensor}}', not {self.tag_pattern!r}."
            )
        self._check_known_to_python()

    @property
    def separator(self) -> str | None:
        return DELIMITER_NAMES.get(self.delimiter or "", self.delimiter)

    def _check_known_to_python(self) -> None:
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"{setting('encoding')}: {self.encoding!r} is not an encoding. Examples: utf-8, cp1252, gbk."
            ) from None
        try:
            ZoneInfo(self.timezone or "UTC")
        except (LookupError, ValueError, OSError):
            raise InputError(
                f"{setting('timezone')}: {self.timezone!r} is not a time zone. Examples: UTC, Europe/Berlin."
            ) from None
