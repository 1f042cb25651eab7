"""Between the dates that people give and an asset's ages."""

from datetime import datetime
from zoneinfo import ZoneInfo

from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.readers.clock import timestamp

ROUNDING = 1e-4  # seconds


def age_on(text: str, asset: Asset, timezone: str | None, what: str) -> float:
    """`what` names the setting that holds the date."""
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{what} must be an age such as 180 or a date such as 2025-03-01T06:00, not {text!r}."
        ) from None
    if asset.clock == "age":
        raise InputError(f"{what} is a date, but the readings have ages, not timestamps. Give an age.")
    if asset.clock == "local" and date.tzinfo:
        raise InputError(f"{what} states a time zone, but the readings do not. Set data.timezone.")
    placed = date if date.tzinfo else date.replace(tzinfo=ZoneInfo(timezone or "UTC"))
    return asset.age_at(placed.timestamp() + ROUNDING)


def date_of(seconds: float, asset: Asset, timezone: str | None) -> str:
    return timestamp(round(seconds), asset.clock, timezone).isoformat(sep=" ", timespec="seconds")
