"""Assets that have stopped reporting. Their forecasts count from the last reading, and so flatter them."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import pandas as pd

from wearcast.tasks.dataset.lagging import lagging, last_reading_times, silence_remarks
from wearcast.tasks.store.assets import Asset
from wearcast.tasks.store.forecast_log import last_forecasts
from wearcast.tasks.store.workspace import Workspace


def silence_notes(
    workspace: Workspace, assets: Sequence[Asset], rows: pd.DataFrame, is_live: bool
) -> dict[str, str]:
    """Timestamps show when the rest of the fleet has moved on. Ages need the clock, and a limit to be set."""
    names = rows["asset"].tolist()
    ages = dict(zip(names, rows["time"].tolist(), strict=True))
    hours = workspace.settings.evaluate.silent_after_hours
    if hours is None or not is_live:
        gaps = dict(zip(names, rows["longest_gap"].tolist(), strict=True))
        return silence_remarks(assets, lagging(assets, ages, gaps, hours))
    heard = _first_forecast_times(workspace, ages) | last_reading_times(assets, ages)
    now = datetime.now(UTC).timestamp()
    return silence_remarks(assets, {name: last for name, last in heard.items() if now - last > 3600 * hours})


def _first_forecast_times(workspace: Workspace, ages: Mapping[str, float]) -> dict[str, float]:
    """When each asset was first forecast at its present age, in seconds since 1970."""
    last = last_forecasts(workspace)
    return {
        row.asset: row.since.timestamp()
        for row in last[last["as_of"].isna()].itertuples()
        if ages.get(row.asset) == row.time
    }
