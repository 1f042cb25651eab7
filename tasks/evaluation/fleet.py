"""The fleet table, from the merged readings and a model. Evaluating and recomputing share it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wearcast.models.core.forecast import Forecast
from wearcast.tasks.core.batches import Mapper, Progress
from wearcast.tasks.dataset.assets import with_dates
from wearcast.tasks.evaluation.cutoffs import cutoff_ages
from wearcast.tasks.evaluation.faults import likely_faults
from wearcast.tasks.evaluation.model import Model, check_fit
from wearcast.tasks.evaluation.silence import silence_notes
from wearcast.tasks.evaluation.tracking import Tracked, track_fleet
from wearcast.tasks.output.decisions import with_decisions
from wearcast.tasks.output.forecast_table import forecast_table
from wearcast.tasks.store.assets import Asset, read_assets
from wearcast.tasks.store.workspace import Workspace


@dataclass(frozen=True)
class Fleet:
    table: pd.DataFrame  # as in fleet.csv
    forecasts: list[Forecast]
    assets: list[Asset]
    tracked: Mapping[str, Tracked]
    silent: Mapping[str, str]  # the note of each asset that has gone silent


def forecast_fleet(
    workspace: Workspace,
    model: Model,
    as_of: float | str | None,
    mapper: Mapper,
    progress: Progress,
    silent: Mapping[str, str] | None = None,
) -> Fleet:
    """Silence is judged by the clock, so a past evaluation is given its own `silent`."""
    assets = read_assets(workspace, "fleet")
    readable = [asset for asset in assets if asset.readings]
    cutoffs = cutoff_ages(readable, as_of, workspace.settings.data.timezone)
    if cutoffs:
        model = check_fit(workspace, model)
    tracked = track_fleet(workspace, assets, cutoffs, model, mapper, progress)
    if silent is None:
        silent = silence_notes(workspace, assets, tracked, is_live=as_of is None)
    forecasts = [_with_notes(asset, tracked[asset.asset].forecast, silent, cutoffs) for asset in assets]
    table = _fleet_table(workspace, assets, forecasts, model)
    ages = {forecast.asset: forecast.time for forecast in forecasts}
    if faults := likely_faults(workspace, assets, ages, mapper, progress):
        table[["fault", "fault_evidence"]] = [faults[name] for name in table["asset"]]
    table["silent"] = table["asset"].isin(silent)
    if workspace.simulated:
        table["simulated"] = True
    return Fleet(table, forecasts, assets, tracked, silent)


def _with_notes(
    asset: Asset, forecast: Forecast, silent: Mapping[str, str], cutoffs: Mapping[str, float]
) -> Forecast:
    is_earlier = cutoffs.get(asset.asset, np.inf) < (asset.last_time or 0)
    notes = [
        silent.get(asset.asset),
        *forecast.notes,
        asset.note,
        f"as of an earlier time: readings run to {asset.last_time:.6g}" if is_earlier else None,
    ]
    return replace(forecast, notes=tuple(note for note in notes if note))


def _fleet_table(
    workspace: Workspace, assets: Sequence[Asset], forecasts: list[Forecast], model: Model
) -> pd.DataFrame:
    settings = workspace.settings
    table = forecast_table(forecasts, settings.planning, model.version)
    table = with_decisions(table, forecasts, settings.costs, model.prognoser.lifetimes)
    return with_dates(table, assets, settings.data.timezone)
