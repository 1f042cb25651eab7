"""The whole fleet in one table, whichever model forecast each asset."""

from collections.abc import Mapping, Sequence

import pandas as pd

from wearcast.models.core.forecast import Forecast
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.core.names import quoted
from wearcast.tasks.dataset.assets import Asset, with_dates
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.output.decisions import with_decisions
from wearcast.tasks.output.forecast_table import forecast_rows
from wearcast.tasks.settings.params import Settings


def fleet_table(
    assets: Sequence[Asset],
    forecasts: Sequence[Forecast],
    prognosers: Mapping[str, Prognoser],
    versions: Mapping[str, str],
    settings: Settings,
) -> pd.DataFrame:
    """`forecasts` are in the order of `assets`. `prognosers` and their `versions` are by kind."""
    tables = []
    for kind in sorted({asset.kind or ALL for asset in assets}) or [ALL]:
        own = [one for asset, one in zip(assets, forecasts, strict=True) if (asset.kind or ALL) == kind]
        table, prognoser = (
            forecast_rows(own, settings.planning, versions.get(kind, "")),
            prognosers.get(kind),
        )
        lives = (prognoser.lifetimes, prognoser.life) if prognoser else ((), None)
        table = with_decisions(table, own, settings.costs, *lives)
        tables.append(table.assign(kind=kind) if settings.data.by else table)
    table = pd.concat(tables, ignore_index=True)
    return with_dates(table, assets, settings.data.timezone)


def without_model(asset: Asset, method: str, causes: Mapping[str, str]) -> Forecast:
    """For an asset whose readings cannot be used, or whose kind has no model for one of `causes`."""
    kind = asset.kind or ALL
    lack = f"there is no model for {quoted(kind)}" + (f": {causes[kind]}" if kind in causes else "")
    time = float("nan") if asset.last_time is None else asset.last_time
    return Forecast.unknown(asset.asset, time, method, asset.problem or lack)


def by_kind(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One below the other, with a first column `kind` where there are kinds."""
    if ALL in tables:
        return tables[ALL]
    return pd.concat(tables, names=["kind"]).reset_index(0).reset_index(drop=True)
