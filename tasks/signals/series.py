"""Each asset's recordings in order of time, in files or in a workspace. Each is read only when asked for."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import pyarrow as pa

from wearcast.models.diagnosis.fleet import RECORDINGS_WANTED, TURNS_WANTED
from wearcast.models.features.options import FeatureOptions
from wearcast.tasks.readers.layouts import Snapshot, Source, read_snapshots
from wearcast.tasks.readers.recordings import Recording
from wearcast.tasks.settings.reading import ReadOptions
from wearcast.tasks.store.assets import Asset
from wearcast.tasks.store.parquet import database, scan
from wearcast.tasks.store.signals import read_signals
from wearcast.tasks.store.sources import catalogue_path, parts_folder, parts_of, read_catalogue
from wearcast.tasks.store.workspace import Workspace

Series = Sequence[Callable[[], Snapshot]]  # oldest first
Place = tuple[str, int]  # a part of the store, and a recording within it


def series_in_files(
    sources: Sequence[Source], options: ReadOptions, after: float = float("-inf"), until: float = float("inf")
) -> Series:
    """The sources are one asset's. An archive tells its times only when it is read, so it is held whole."""
    timed: list[tuple[float, Callable[[], Snapshot]]] = []
    for source in sources:
        if source.time is None:
            timed += [(one.time, partial(_itself, one)) for one in read_snapshots(source, options)]
        else:
            timed.append((source.time, partial(_from_file, source, options)))
    return [read for time, read in sorted(timed, key=lambda pair: pair[0]) if after < time <= until]


def span_of(asset: Asset, age: float) -> tuple[float, float]:
    """The files' times after which and up to which recordings are of this life, until `age`."""
    # Readings at the very start of a later life belong to the part that was replaced.
    after = asset.zero if asset.life > 1 else float("-inf")
    return after, asset.file_time(age) + (1e-4 if asset.clock != "age" else 1e-9)


def stored_places(
    workspace: Workspace, assets: Sequence[Asset], ages: Mapping[str, float], latest: int | None = None
) -> dict[str, list[Place]]:
    """Of each asset that has any, oldest first: all up to its age in `ages`, or only the `latest` so many."""
    parts = parts_of(workspace, read_catalogue(workspace), "snapshots")
    if not parts or not assets:
        return {}
    columns = ("asset", "origin", "name", "since", "until")
    spans = [(asset.asset, *asset.key, *span_of(asset, ages[asset.asset])) for asset in assets]
    newest = (
        f"QUALIFY row_number() OVER (PARTITION BY asset ORDER BY time DESC) <= {latest}" if latest else ""
    )
    with database() as connection:
        connection.register("spans", pa.table(list(zip(*spans, strict=True)), names=columns))
        rows = connection.sql(f"""
            SELECT asset, part, recording FROM (
                SELECT DISTINCT spans.asset, s.time, part, recording
                FROM {scan(parts)} AS s JOIN {scan(catalogue_path(workspace))} AS c USING (part, source)
                JOIN spans ON spans.name = s.asset AND spans.origin = c.origin
                WHERE s.time > since AND s.time <= until AND NOT isnan(until)
            ) {newest}
            ORDER BY asset, time, part, recording
        """).fetchall()
    places = defaultdict(list)
    for asset, part, recording in rows:
        places[asset].append((part, recording))
    return dict(places)


def series_in_store(workspace: Workspace, places: Sequence[Place]) -> Series:
    folder = parts_folder(workspace, "snapshots")
    return [partial(_from_store, folder / f"{part}.parquet", recording) for part, recording in places]


def latest_alike(series: Series, features: FeatureOptions) -> list[Recording]:
    """The newest recording and those before it at its rate and speed, oldest first: as many as can count."""
    newest = series[-1]().recording
    alike = [newest]
    rpm = newest.rpm or features.rpm
    for read in reversed(series[-RECORDINGS_WANTED:-1]):
        if rpm and newest.rate and not features.tacho:
            samples = sum(min(map(len, recording.channels.values())) for recording in alike)
            if samples / newest.rate * rpm / 60 >= TURNS_WANTED:
                break
        older = read().recording
        if older.rate == newest.rate and (features.tacho or older.rpm == newest.rpm):
            alike.append(older)
    return alike[::-1]


def _itself(snapshot: Snapshot) -> Snapshot:
    return snapshot


def _from_file(source: Source, options: ReadOptions) -> Snapshot:
    return next(read_snapshots(source, options))


def _from_store(part: Path, recording: int) -> Snapshot:
    ((_, snapshot),) = read_signals(part, [recording])
    return snapshot
