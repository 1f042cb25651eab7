"""The likely bearing fault of each asset in service, from its latest recordings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from wearcast.models.diagnosis.fleet import RECORDINGS_WANTED, likely_fault
from wearcast.models.features.bearing import FaultOrders
from wearcast.models.features.options import FeatureOptions
from wearcast.tasks.core.batches import Mapper, Progress, batched, run_jobs
from wearcast.tasks.store.assets import Asset
from wearcast.tasks.store.parquet import database, scan
from wearcast.tasks.store.signals import read_signals
from wearcast.tasks.store.sources import catalogue_path, parts_folder, parts_of, read_catalogue
from wearcast.tasks.store.workspace import Workspace

ASSETS_PER_JOB = 10
NO_RECORDING = ("unknown", "There is no recording to examine.")


@dataclass(frozen=True)
class _Case:
    asset: str
    recordings: Mapping[Path, list[int]]  # places within each part
    orders: FaultOrders
    features: FeatureOptions


def likely_faults(
    workspace: Workspace,
    assets: Sequence[Asset],
    ages: Mapping[str, float],
    mapper: Mapper,
    progress: Progress,
) -> dict[str, tuple[str, str]]:
    """The fault and its evidence for each asset, using nothing after `ages`. Empty without a bearing."""
    features = workspace.settings.features
    orders = features.bearing.orders if features.bearing else features.bearing_orders
    if orders is None:
        return {}
    places = _latest_recordings(workspace, [asset for asset in assets if not asset.problem], ages)
    cases = [_Case(name, recordings, orders, features) for name, recordings in places.items()]
    jobs = list(batched(cases, ASSETS_PER_JOB, lambda case: 0, 1))
    faults = dict.fromkeys((asset.asset for asset in assets), NO_RECORDING)
    for found in run_jobs("Diagnosing", _diagnose_cases, jobs, mapper, progress):
        faults |= found
    return faults


def _latest_recordings(
    workspace: Workspace, assets: Sequence[Asset], ages: Mapping[str, float]
) -> dict[str, dict[Path, list[int]]]:
    parts = parts_of(workspace, read_catalogue(workspace), "snapshots")
    if not parts or not assets:
        return {}
    # Readings at the very start of a later life belong to the part that was replaced.
    spans = [
        {
            "asset": asset.asset,
            "origin": asset.origin,
            "since": asset.zero if asset.life > 1 else float("-inf"),
            "until": asset.file_time(ages[asset.asset]) + (1e-4 if asset.clock != "age" else 1e-9),
        }
        for asset in assets
    ]
    with database() as connection:
        connection.register("spans", pa.Table.from_pylist(spans))
        rows = connection.sql(f"""
            SELECT asset, part, recording FROM (
                SELECT DISTINCT s.asset, s.time, part, recording
                FROM {scan(parts)} AS s JOIN {scan(catalogue_path(workspace))} AS c USING (part, source)
                JOIN spans ON spans.asset = s.asset AND spans.origin = c.origin
                WHERE s.time > since AND s.time <= until AND NOT isnan(until)
            ) QUALIFY row_number() OVER (PARTITION BY asset ORDER BY time DESC) <= {RECORDINGS_WANTED}
            ORDER BY ALL
        """).fetchall()
    places: dict[str, dict[Path, list[int]]] = defaultdict(dict)
    for asset, part, recording in rows:
        places[asset].setdefault(parts_folder(workspace, "snapshots") / f"{part}.parquet", []).append(
            recording
        )
    return places


def _diagnose_cases(cases: list[_Case]) -> dict[str, tuple[str, str]]:
    return {case.asset: _diagnose(case) for case in cases}


def _diagnose(case: _Case) -> tuple[str, str]:
    snapshots = [
        snapshot for part, places in case.recordings.items() for _, snapshot in read_signals(part, places)
    ]
    recordings = [snapshot.recording for snapshot in sorted(snapshots, key=lambda snapshot: snapshot.time)]
    newest = recordings[-1]
    rpm, tacho = newest.rpm or case.features.rpm, case.features.tacho
    if newest.rate is None or not (rpm or tacho):
        return "unknown", "Diagnosis needs the sampling rate (data.rate) and the shaft speed (features.rpm)."
    alike = [
        one.channels for one in recordings if one.rate == newest.rate and (tacho or one.rpm == newest.rpm)
    ]
    return likely_fault(alike, newest.rate, rpm, case.orders, tacho, case.features.pulses)
