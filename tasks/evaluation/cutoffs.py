"""`--as-of`: an age that holds for every asset, or a date that is a different age for each."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from math import inf, isnan
from zoneinfo import ZoneInfo

from wearcast.models.core.errors import InputError
from wearcast.tasks.store.assets import Asset

ROUNDING = 1e-4  # seconds


def cutoff_ages(assets: Sequence[Asset], as_of: float | str | None, timezone: str | None) -> dict[str, float]:
    """The latest age of each asset that a forecast may use."""
    if as_of is None:
        return {asset.asset: inf for asset in assets}
    with suppress(ValueError):
        if not isnan(age := float(as_of)):
            return {asset.asset: age for asset in assets}
    try:
        date = datetime.fromisoformat(str(as_of))
    except ValueError:
        raise InputError(
            f"as_of (--as-of) must be an age such as 180 or a date such as 2025-03-01T06:00, not {as_of!r}."
        ) from None
    return {asset.asset: _age_on(date, asset, timezone) for asset in assets}


def _age_on(date: datetime, asset: Asset, timezone: str | None) -> float:
    if asset.clock == "age":
        raise InputError(
            "as_of (--as-of) is a date, but the readings have ages, not timestamps. Give an age."
        )
    if asset.clock == "local" and date.tzinfo:
        raise InputError("as_of (--as-of) states a time zone, but the readings do not. Set data.timezone.")
    placed = date if date.tzinfo else date.replace(tzinfo=ZoneInfo(timezone or "UTC"))
    return asset.age_at(placed.timestamp() + ROUNDING)
