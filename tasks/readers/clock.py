"""Timestamps: from the clock on the wall to UTC, and back to dates."""

from typing import Literal

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import setting

# What a time column holds: ages, or seconds since 1970 from timestamps with or without a known zone.
Clock = Literal["age", "utc", "local"]
# 1900 and 2200
FIRST_SECOND = -2_208_988_800
LAST_SECOND = 7_258_118_400


def locate(
    seconds: Floats,
    zoned: Bools,
    timezone: str | None,
    file: str,
    warnings: list[str],
    assets: Ints | None = None,
) -> tuple[Floats, Clock]:
    """To UTC where the zone is known. A time that the clocks skipped, or from another era, becomes NaN."""
    seconds = np.where((seconds > FIRST_SECOND) & (seconds < LAST_SECOND), seconds, np.nan)
    local = ~zoned & ~np.isnan(seconds)
    if not local.any():
        return seconds, "utc"
    if timezone is None:
        if zoned.any():
            raise InputError(
                f"{file}: some timestamps state their time zone and some do not. "
                f"Name the zone of the others with {setting('timezone')}."
            )
        return seconds, "local"
    wall = seconds[local]
    stamps = pd.DatetimeIndex(np.floor(wall).astype("datetime64[s]"))
    readings = []
    for summer in (True, False):
        placed = stamps.tz_localize(timezone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        readings.append(wall + (placed.tz_convert(None) - stamps).total_seconds().to_numpy())
    earlier = np.minimum(*readings)
    later = np.maximum(*readings)
    groups = np.zeros(len(wall), np.int64) if assets is None else assets[local]
    second_pass, unsure = _second_pass(wall, earlier < later, groups)
    if unsure:
        warnings.append(
            f"{file}: a time falls in the hour that repeats in {timezone}; its first pass is assumed."
        )
    seconds[local] = np.where(second_pass, later, earlier)
    return seconds, "utc"


def _second_pass(wall: Floats, ambiguous: Bools, assets: Ints) -> tuple[Bools, bool]:
    """When summer time ends an hour repeats, and only the order of an asset's rows tells its two passes."""
    second = np.zeros(len(wall), bool)
    unsure = False
    if not ambiguous.any():
        return second, unsure
    newest_first = pd.Series(wall).groupby(assets).agg(["first", "last"]).eval("first > last")
    nights = pd.Series(np.flatnonzero(ambiguous)).groupby([assets[ambiguous], wall[ambiguous] // 86_400])
    for (asset, _), night in nights:
        rows = night.to_numpy()[:: -1 if newest_first[asset] else 1]
        steps = np.diff(wall[rows])
        turns = np.flatnonzero(steps < 0 if (steps < 0).any() else steps == 0)
        if len(turns) == 1:
            second[rows[turns[0] + 1 :]] = True
        else:
            unsure = True
    return second, unsure


def timestamp(seconds: float, clock: Clock, timezone: str | None) -> pd.Timestamp:
    stamp = pd.Timestamp(round(seconds * 1e6), unit="us")
    return stamp.tz_localize("UTC").tz_convert(timezone or "UTC") if clock == "utc" else stamp
