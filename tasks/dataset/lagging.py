"""Assets whose timestamps have fallen behind the fleet's. A forecast counts from the last reading."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import numpy as np

from wearcast.models.core.lives import Life
from wearcast.tasks.dataset.assets import Asset

MISSED_GAPS = 3


def longest_gap(life: Life) -> float:
    return float((life.time[1:] - life.time[:-1]).max()) if len(life) > 2 else np.inf


def last_reading_times(assets: Sequence[Asset], ages: Mapping[str, float]) -> dict[str, float]:
    """In seconds since 1970, of the assets that have timestamps."""
    return {
        one.asset: one.file_time(ages[one.asset])
        for one in assets
        if one.clock != "age" and ages[one.asset] >= 0 and not one.is_down
    }


def lagging(
    assets: Sequence[Asset], ages: Mapping[str, float], gaps: Mapping[str, float], hours: float | None
) -> dict[str, float]:
    """When each was last heard, if it lags by `hours`, or else by several of its longest `gaps`."""
    last_times = last_reading_times(assets, ages)
    newest = max(last_times.values(), default=0.0)

    def patience(asset: Asset) -> float:
        gap = gaps.get(asset.asset, np.inf)
        # Where age counts use, its gaps hide the weekends.
        seconds = np.diff(asset.dates).max() if asset.dates and gap < np.inf else gap * asset.tick
        return 3600 * hours if hours else MISSED_GAPS * seconds

    return {
        one.asset: last_times[one.asset]
        for one in assets
        if newest - last_times.get(one.asset, newest) > patience(one)
    }


def silence_remarks(assets: Sequence[Asset], silent: Mapping[str, float]) -> dict[str, str]:
    zones = {asset.asset: "" if asset.clock == "local" else " UTC" for asset in assets}
    return {
        name: f"silent: no new reading since {datetime.fromtimestamp(last, UTC):%Y-%m-%d %H:%M}{zones[name]}"
        for name, last in silent.items()
    }
