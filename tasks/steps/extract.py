"""Turn new recordings into features, and merge all readings into history and fleet."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.models.features.options import FeatureOptions
from wearcast.tasks.core.batches import Mapper, Progress, quiet, run_jobs, threaded
from wearcast.tasks.core.processes import on_processes, start_pool
from wearcast.tasks.core.release import release
from wearcast.tasks.dataset.blocks import Block
from wearcast.tasks.dataset.dataset import first_few
from wearcast.tasks.dataset.reading import RECORDS
from wearcast.tasks.dataset.snapshot_features import snapshot_row
from wearcast.tasks.intake.memory import ROLES, forget, remember
from wearcast.tasks.intake.merging import merge
from wearcast.tasks.intake.records import record_paths, stored_records
from wearcast.tasks.settings.layers import changes_in
from wearcast.tasks.settings.machinery import Machinery
from wearcast.tasks.steps import counted, warn_of
from wearcast.tasks.store.assets import SCHEMA, assets_path
from wearcast.tasks.store.blocks import write_blocks
from wearcast.tasks.store.lives import content_of
from wearcast.tasks.store.parquet import (
    DamagedError,
    digest,
    file_digest,
    read_header,
    reading,
    remove_others,
    write_records,
)
from wearcast.tasks.store.signals import read_signals
from wearcast.tasks.store.sources import Entry, catalogue_path, findings_in, parts_of, read_catalogue
from wearcast.tasks.store.warehouse import publish
from wearcast.tasks.store.workspace import Workspace

PLACES = ("history", "fleet", *RECORDS)
MANY_BYTES = 2**24  # of readings, which will keep a worker busy
FORECASTING = ("wearcast.tasks.evaluation.batch", "wearcast.models.filtering.compiled")


@dataclass(frozen=True)
class Extraction:
    recordings: int  # newly extracted
    history: int
    fleet: int
    merged: int = 0  # assets whose readings were merged anew

    @property
    def summary(self) -> str:
        extracted = f"Extracted {counted(self.recordings, 'recording')}. " if self.recordings else ""
        return f"{extracted}{counted(self.history, 'life', 'lives')} in history, {self.fleet:,} in service."


def extract(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Extraction:
    options = workspace.settings.features
    folder = workspace.store / "extracted"
    with workspace.lock():
        entries = read_catalogue(workspace)
        recorded = parts_of(workspace, entries, "snapshots")
        register = stored_records(workspace).attributes if recorded else ()
        exceptions = Machinery(workspace.settings, register).exceptions()
        how = digest(options, release(), *exceptions.items())
        targets = {part: folder / f"{part.stem}-{how}.parquet" for part in recorded}
        jobs = [
            (part, target, options, exceptions) for part, target in targets.items() if not target.exists()
        ]
        results = run_jobs("Extracting features", _extract_part, jobs, mapper, progress)
        warn_of(warning for _, warnings in results for warning in warnings)
        folder.mkdir(exist_ok=True)
        remove_others(folder, targets.values())

        merged = 0
        if not _is_current(workspace):
            parts = [*parts_of(workspace, entries, "rows"), *targets.values()]
            if (
                mapper is threaded
                and sum(part.stat().st_size for part in parts if part.exists()) > MANY_BYTES
            ):
                start_pool(merge.__module__, *FORECASTING)
            # Merging reads the coordinator's sorted stream, so a cluster would only add traffic.
            merged = _merge(workspace, entries, parts, map if mapper is map else on_processes, progress)
        publish(workspace)
        with reading(assets_path(workspace)) as file:
            lives = file.read(["role", "readings"]).to_pandas()
    history = (lives["role"] == "history") & (lives["readings"] > 0)
    fleet = lives["role"] == "fleet"
    return Extraction(sum(count for count, _ in results), int(history.sum()), int(fleet.sum()), merged)


def _merge(
    workspace: Workspace, entries: list[Entry], parts: list[Path], mapper: Mapper, progress: Progress
) -> int:
    try:
        done = merge(workspace, entries, parts, mapper, progress)
    except DamagedError:  # perhaps the last merge's own files, which the next can do without
        forget(workspace)
        done = merge(workspace, entries, parts, mapper, progress)
    conventions = done.plan.conventions
    header: dict[str, Any] = {name: conventions.units.get(name) for name in ("time", "wear")}
    header |= {"counts_dates": conventions.counts_dates, "basis": conventions.basis}
    header |= {"made_from": _made_from(workspace), "fleet": content_of(workspace, "fleet")}
    header["units"] = conventions.units
    # Apart, so that remarks on many files do not crowd out those on the orders and the lives.
    of_files = first_few(warning for found in findings_in(entries) for warning in found.warnings)
    warnings = [*first_few(done.warnings_of_records), *first_few(done.summary.warnings), *of_files]
    header["warnings"] = list(map(workspace.without_root, warnings))
    write_records(assets_path(workspace), done.summary.assets, SCHEMA, header)
    remember(workspace, done.tallies, done.inputs)
    for role, choice in done.plan.choices.items():
        logging.getLogger("wearcast").info("%s from %s.", role.capitalize(), choice)
    warn_of(done.summary.warnings)
    return done.merged


def _extract_part(
    job: tuple[Path, Path, FeatureOptions, Mapping[str, FeatureOptions]],
) -> tuple[int, list[str]]:
    """How many recordings it held, and warnings."""
    part, target, options, exceptions = job
    warnings: dict[str, None] = {}
    count = 0

    def blocks() -> Iterator[Block]:
        nonlocal count
        for source, snapshot in read_signals(part):
            count += 1
            own = exceptions.get(snapshot.asset, options)
            try:
                row = {"time": snapshot.time, **snapshot_row(snapshot, own, warnings.setdefault)}
            except InputError as cause:
                yield Block(source, snapshot.asset, problem=str(cause))
            else:
                yield Block(
                    source, snapshot.asset, snapshot.clock, None, tuple(row), np.array([*row.values()])
                )

    write_blocks(target, part.stem, blocks())
    return count, list(warnings)


def _is_current(workspace: Workspace) -> bool:
    """assets.parquet is written last, and names all that it was made from and with."""
    try:
        return read_header(assets_path(workspace)).get("made_from") == _made_from(workspace)
    except (InputError, FileNotFoundError):
        return False


def _made_from(workspace: Workspace) -> str:
    settings = workspace.settings
    records = [path for path in record_paths(workspace).values() if path.exists()]
    files = [*map(file_digest, (catalogue_path(workspace), *records))]
    files += [str(content_of(workspace, role)) for role in ROLES]
    # Where the files lie does not matter, so a workspace may move.
    data = {name: name in PLACES or value for name, value in changes_in(settings.data).items()}
    kinds = [
        (name, own)
        for name in settings.kinds
        if (own := settings.for_kind(name).features) != settings.features
    ]
    return digest(files, data, settings.model.threshold, settings.features, release(), *kinds)
