"""The analyst's charts of the assets that have recordings, as data for assets/signals.js.

Only the most pressing assets get them, so that the page stays small whatever the fleet.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.fleet import diagnose_recordings
from wearcast.models.diagnosis.result import PARTS
from wearcast.models.features.options import FeatureOptions
from wearcast.tasks.core.files import write_text
from wearcast.tasks.core.release import release
from wearcast.tasks.intake.records import machinery_of
from wearcast.tasks.readers.layouts import Source
from wearcast.tasks.report.packing import pack_columns, plain
from wearcast.tasks.report.wording import time_unit
from wearcast.tasks.settings.machinery import Machinery
from wearcast.tasks.signals.series import (
    Series,
    latest_alike,
    series_in_files,
    series_in_store,
    span_of,
    stored_places,
)
from wearcast.tasks.store.assets import Asset, read_assets
from wearcast.tasks.store.parquet import digest
from wearcast.tasks.store.sources import parts_of, read_catalogue
from wearcast.tasks.store.units import units_of
from wearcast.tasks.store.workspace import Workspace

if TYPE_CHECKING:
    from wearcast.models.diagnosis.charts import Chart

MOST_ASSETS = 24
# For each asset that has recordings: its channel and charts; or a remark on why it has none.
Signals = dict[str, dict[str, Any]]
LEFT_OUT = {
    "remark": f"The page holds the signals of the {MOST_ASSETS} most pressing assets. For this one, run "
    "`wearcast diagnose` on its recordings with --plot."
}


def stored_signals(workspace: Workspace, table: pd.DataFrame) -> Signals:
    """An asset's charts are kept for as long as its recordings and the settings stay the same."""
    if not parts_of(workspace, read_catalogue(workspace), "snapshots"):
        return {}
    assets = {asset.asset: asset for asset in read_assets(workspace, "fleet") if not asset.problem}
    ages = dict(zip(table["asset"], table["time"], strict=True))
    listed = [assets[name] for name in _most_pressing_first(table) if name in assets]
    recorded = stored_places(workspace, listed, ages, latest=1)
    shown = [asset for asset in listed if asset.asset in recorded][:MOST_ASSETS]
    places = stored_places(workspace, shown, ages)
    unit = units_of(workspace).time or ""
    folder = workspace.state / "results" / "signals"
    signals: Signals = dict.fromkeys(recorded, LEFT_OUT)
    in_use = set()
    for asset in shown:
        features = machinery_of(workspace).features_or_general(asset.key[1], asset.kind)
        path = folder / f"{digest(release(), places[asset.asset], features, unit, vars(asset))}.json"
        try:
            signals[asset.asset] = json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            signals[asset.asset] = _drawn(
                series_in_store(workspace, places[asset.asset]), asset, features, unit
            )
            write_text(path, json.dumps(signals[asset.asset]))
        in_use.add(path)
    for stale in set(folder.glob("*.json")) - in_use:
        stale.unlink()
    return signals


def signals_in_files(
    sources: Sequence[Source], assets: Sequence[Asset], table: pd.DataFrame, machinery: Machinery, unit: str
) -> Signals:
    """For a forecast with no workspace. `sources` are the recordings that the assets were read from."""
    by_name = {asset.asset: asset for asset in assets if not asset.problem and asset.last_time is not None}
    owners: dict[str | None, list[Source]] = {}
    for source in sources:
        owners.setdefault(source.asset, []).append(source)
    listed = [by_name[name] for name in _most_pressing_first(table) if name in by_name]
    recorded = [asset for asset in listed if asset.key[1] in owners]
    signals: Signals = {asset.asset: LEFT_OUT for asset in recorded[MOST_ASSETS:]}
    for asset in recorded[:MOST_ASSETS]:
        with suppress(InputError):  # the copy of a remote source is gone by now
            span = span_of(asset, asset.last_time or 0.0)
            if series := series_in_files(owners[asset.key[1]], machinery.settings.data.reading, *span):
                features = machinery.features_or_general(asset.key[1], asset.kind)
                signals[asset.asset] = _drawn(series, asset, features, unit)
    return signals


def _most_pressing_first(table: pd.DataFrame) -> list[str]:
    """Those with a named fault or an alarm, then the others, each in the table's order."""
    needs_check = pd.Series(False, table.index)
    for column, words in (("fault", list(PARTS)), ("condition", ["alarm"])):
        if column in table:
            needs_check |= table[column].isin(words)
    return [*table["asset"][needs_check], *table["asset"][~needs_check]]


def _drawn(series: Series, asset: Asset, features: FeatureOptions, unit: str) -> dict[str, Any]:
    """A recording that cannot be drawn costs only its charts."""
    # A report with no news must not wait for SciPy.
    from wearcast.tasks.signals.examination import charts_of, vibration_of

    try:
        recordings = latest_alike(series, features)
        newest = recordings[-1]
        if newest.rate is None:
            return {"remark": "To draw its recordings, set their sampling rate in data.rate."}
        channels = vibration_of(newest, features)
        channel = max(channels, key=lambda name: float(np.std(channels[name])), default="")
        diagnosis = None
        rpm = newest.rpm or features.rpm
        if features.fault_orders and (rpm or features.tacho):
            with suppress(InputError):  # the table's `fault_evidence` says why
                channel, diagnosis = diagnose_recordings(
                    [recording.channels for recording in recordings],
                    newest.rate,
                    rpm,
                    features.fault_orders,
                    tacho=features.tacho,
                    pulses=features.pulses,
                )
        charts = charts_of(series, channel, features, diagnosis, f"Age ({time_unit(unit)})", asset.age_at)
    except InputError as cause:
        return {"remark": f"Its recordings cannot be drawn. {cause}"}
    return {"channel": channel, "recordings": len(series), "charts": list(map(_packed, charts))}


def _packed(chart: "Chart") -> dict[str, Any]:
    return {
        "title": chart.title,
        "x": chart.x_label,
        "y": chart.y_label,
        "curves": [
            [pack_columns(np.column_stack([curve.x, curve.y])), curve.colour, curve.label, curve.is_dots]
            for curve in chart.curves
        ],
        "markers": [
            [list(map(plain, markers.places)), markers.colour, markers.label, markers.is_minor]
            for markers in chart.markers
        ],
        "shaded": chart.shaded and list(map(plain, chart.shaded)),
        "rows": list(map(plain, chart.rows)),
    }
