"""The fleet table, from the merged readings and a model. Evaluating and recomputing share it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wearcast.models.core.forecast import Forecast
from wearcast.tasks.core.batches import Mapper, Progress
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.evaluation.cutoffs import cutoff_ages
from wearcast.tasks.evaluation.faults import likely_faults
from wearcast.tasks.evaluation.model import Models, check_fit
from wearcast.tasks.evaluation.silence import silence_notes
from wearcast.tasks.evaluation.tracking import Tracked, track_fleet
from wearcast.tasks.output.fleet_table import fleet_table, without_model
from wearcast.tasks.store.assets import Asset, read_assets
from wearcast.tasks.store.kinds import for_each_kind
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
    models: Models,
    as_of: float | str | None,
    mapper: Mapper,
    progress: Progress,
    silent: Mapping[str, str] | None = None,
) -> Fleet:
    """Silence is judged by the clock, so a past evaluation is given its own `silent`."""
    assets, settings = read_assets(workspace, "fleet"), workspace.settings
    readable = [asset for asset in assets if asset.readings]
    cutoffs = cutoff_ages(readable, as_of, settings.data.timezone)

    def track(own: Workspace) -> dict[str, Tracked]:
        model, alike = models.by_kind[own.kind], [one for one in assets if (one.kind or ALL) == own.kind]
        model = check_fit(own, model) if any(asset.readings for asset in alike) else model
        return track_fleet(own, alike, cutoffs, model, mapper, progress)

    results, causes = for_each_kind(workspace, track, models.by_kind)
    tracked = {name: one for result in results.values() for name, one in result.items()}
    for asset in (asset for asset in assets if asset.asset not in tracked):
        tracked[asset.asset] = Tracked(
            without_model(asset, settings.model.method, {**models.causes, **causes})
        )
    if silent is None:
        silent = silence_notes(workspace, assets, tracked, is_live=as_of is None)
    forecasts = [_with_notes(asset, tracked[asset.asset].forecast, silent, cutoffs) for asset in assets]
    prognosers = {kind: model.prognoser for kind, model in models.by_kind.items()}
    table = fleet_table(assets, forecasts, prognosers, models.versions, settings)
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
