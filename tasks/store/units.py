"""The labels of time and wear."""

from wearcast.tasks.settings.reading import DEFAULT_TIME_UNIT
from wearcast.tasks.settings.sections import Units
from wearcast.tasks.store.assets import assets_path, read_assets
from wearcast.tasks.store.parquet import read_header
from wearcast.tasks.store.workspace import Workspace


def units_of(workspace: Workspace) -> Units:
    """Ages counted by the calendar have their own. Otherwise the settings come first, then the headings."""
    settings, stated = workspace.settings, read_header(assets_path(workspace))
    is_dated = any(asset.clock != "age" and not asset.ages for asset in read_assets(workspace, "fleet"))
    counted_in = (settings.data.time_unit or DEFAULT_TIME_UNIT) if is_dated else None
    return Units(
        counted_in or settings.units.time or stated["time"] or settings.data.time,
        settings.units.wear or stated["wear"],
    )
