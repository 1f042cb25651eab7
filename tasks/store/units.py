"""The unit and basis of a workspace's ages, and the unit of its wear."""

from dataclasses import dataclass

from wearcast.tasks.dataset.conventions import Basis
from wearcast.tasks.settings.reading import DEFAULT_TIME_UNIT
from wearcast.tasks.store.assets import assets_path, read_assets
from wearcast.tasks.store.parquet import read_header
from wearcast.tasks.store.workspace import Workspace


@dataclass(frozen=True)
class Units:
    time: str | None
    wear: str | None
    basis: Basis | None  # None: merged by a release that did not record it


def units_of(workspace: Workspace) -> Units:
    """Ages counted from dates have the unit that the merge gave them, which no label overrides."""
    settings = workspace.settings
    stated = read_header(assets_path(workspace))
    counts_dates = stated.get("counts_dates")
    if counts_dates is None:
        fleet = read_assets(workspace, "fleet")
        counts_dates = any(asset.clock != "age" and not asset.ages for asset in fleet)
    if counts_dates:
        time = stated["time"] or settings.data.time_unit or DEFAULT_TIME_UNIT
    else:
        time = settings.units.time or stated["time"] or settings.data.time
    return Units(time, settings.units.wear or stated["wear"], stated.get("basis"))
