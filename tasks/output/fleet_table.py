"""The whole fleet in one table, whichever model forecast each asset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wearcast.models.core.forecast import LEVELS, Forecast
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
    has_kinds = settings.data.by or any(asset.kind or asset.machine for asset in assets)
    for kind in sorted({asset.kind or ALL for asset in assets}) or [ALL]:
        own = [one for asset, one in zip(assets, forecasts, strict=True) if (asset.kind or ALL) == kind]
        table = forecast_rows(own, settings.planning, versions.get(kind, ""))
        prognoser = prognosers.get(kind)
        lives = (prognoser.lifetimes, prognoser.life) if prognoser else ((), None)
        table = with_decisions(table, own, settings.costs_for(kind), *lives)
        tables.append(table.assign(kind=kind) if has_kinds else table)
    table = pd.concat(tables, ignore_index=True)
    table = with_dates(table, assets, settings.data.timezone)
    return _with_open_orders(with_components(table, assets), assets)


def with_components(table: pd.DataFrame, assets: Sequence[Asset]) -> pd.DataFrame:
    if not any(asset.machine for asset in assets):
        return table
    by_name = {asset.asset: asset for asset in assets}
    rows = [by_name[name] for name in table["asset"]]
    return table.assign(
        machine=[asset.key[1] for asset in rows], component=[asset.component or "" for asset in rows]
    )


def _with_open_orders(table: pd.DataFrame, assets: Sequence[Asset]) -> pd.DataFrame:
    if all(asset.open_orders is None for asset in assets):
        return table
    orders = {asset.asset: "; ".join(asset.open_orders or ()) for asset in assets}
    return table.assign(open_order=[orders[name] for name in table["asset"]])


def without_readings(asset: Asset, method: str, cause: str = "it has no readings") -> Forecast:
    """For an asset that no model forecasts: it is down, its readings cannot be used, or for `cause`."""
    time = float("nan") if asset.last_time is None else asset.last_time
    unknown = Forecast.unknown(asset.asset, time, method, asset.problem or cause)
    return replace(unknown, rul=np.zeros(len(LEVELS)), notes=()) if asset.is_down else unknown


def without_model(asset: Asset, method: str, causes: Mapping[str, str]) -> Forecast:
    """The same, where its kind may have no model for one of `causes`."""
    kind = asset.kind or ALL
    lack = f"there is no model for {quoted(kind)}" + (f": {causes[kind]}" if kind in causes else "")
    return without_readings(asset, method, lack)


def by_kind(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One below the other, with a first column `kind` where there are kinds."""
    if ALL in tables:
        return tables[ALL]
    return pd.concat(tables, names=["kind"]).reset_index(0).reset_index(drop=True)
