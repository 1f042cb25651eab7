"""Copy the user's files into the store. Only those that are new or changed are read."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.batches import Mapper, Progress, batched, quiet, run_jobs
from wearcast.tasks.core.names import listed
from wearcast.tasks.intake.arrivals import settled_files, stamp_of
from wearcast.tasks.intake.events import ingest_events
from wearcast.tasks.readers.layouts import (
    Snapshot,
    Source,
    layout_of,
    list_sources,
    read_rows,
    read_snapshots,
)
from wearcast.tasks.steps import MOST_WARNINGS, counted, warn_of
from wearcast.tasks.store.blocks import Block, blocks_of, write_blocks
from wearcast.tasks.store.parquet import digest, remove_others
from wearcast.tasks.store.signals import write_signals
from wearcast.tasks.store.sources import (
    Entry,
    catalogue_path,
    parts_folder,
    parts_of,
    read_catalogue,
    write_catalogue,
)
from wearcast.tasks.store.warehouse import publish
from wearcast.tasks.store.workspace import Workspace

FILES_PER_PART = 250
BYTES_PER_PART = 128 * 2**20

log = logging.getLogger("wearcast")


@dataclass(frozen=True)
class Ingestion:
    read: int
    unchanged: int
    waiting: int

    @property
    def summary(self) -> str:
        waiting = f", {self.waiting:,} still being written" if self.waiting else ""
        return f"Read {counted(self.read, 'file')}; {self.unchanged:,} unchanged{waiting}."


@dataclass(frozen=True)
class _File:
    entry: Entry
    source: Source
    stamp: str  # when its content was digested


@dataclass(frozen=True)
class _Job:
    files: list[_File]
    workspace: Workspace
    part: Path


@dataclass
class _Outcome:
    problems: dict[str, str] = field(default_factory=dict)  # by source
    warnings: list[str] = field(default_factory=list)
    choices: set[tuple[str, str]] = field(default_factory=set)  # a role, and the column found for it


def ingest(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Ingestion:
    with workspace.lock():
        workspace.mark_format()
        files, waiting = _list_files(workspace)
        stored = _stored_entries(workspace)
        by_source = {entry.source: entry for entry in stored if entry.problem is None}
        entries = [by_source[file.entry.source] for file in files if file.entry.source in by_source]
        unchanged = len(entries)

        jobs = _jobs(workspace, [file for file in files if file.entry.source not in by_source])
        outcomes = run_jobs("Reading files", _read_part, jobs, mapper, progress)
        for job, outcome in zip(jobs, outcomes, strict=True):
            for file in job.files:
                problem = outcome.problems.get(file.entry.source)
                if stamp_of(file.source.path) != file.stamp:
                    waiting.add((file.entry.origin, file.entry.file))
                elif problem:
                    entries.append(replace(file.entry, problem=workspace.without_root(problem)))
                else:
                    entries.append(replace(file.entry, part=job.part.stem))
        read = len(entries) - unchanged
        # Until a file is whole again, its last whole version stands.
        entries += [entry for entry in stored if (entry.origin, entry.file) in waiting]
        entries = sorted(set(entries), key=lambda entry: (entry.origin, entry.file, entry.source))
        _refuse_unless_contained(entries)

        ingest_events(workspace)
        write_catalogue(workspace, entries)
        for kind in ("rows", "snapshots"):
            remove_others(parts_folder(workspace, kind), parts_of(workspace, entries, kind))
        publish(workspace)
    _tell(outcomes, waiting)
    _check_stages(workspace)
    return Ingestion(read, unchanged, len(waiting))


def _list_files(workspace: Workspace) -> tuple[list[_File], set[tuple[str, str]]]:
    """The files that are ready, and the origin and name of those still being written."""
    options = workspace.settings.data.reading
    events = workspace.locate(workspace.settings.data.events or "")
    found = []
    for origin, setting in workspace.settings.data.origins.items():
        root = workspace.locate(setting)
        if not root.exists():
            remedy = (
                "Run `wearcast simulate`."
                if workspace.simulated
                else f"Correct data.{origin} in params.yaml."
            )
            raise InputError(f"{root} does not exist. {remedy}")
        sources = [source for source in list_sources(root, options) if source.path != events]
        base = root if root.is_dir() else root.parent
        found += [(origin, source.path.relative_to(base).as_posix(), source) for source in sources]
    if not found:
        raise InputError(
            f"There is no data in the format {options.format!r}: expected {layout_of(options).expects}. "
            "Check data.history, data.fleet and data.format in params.yaml."
        )
    settled = settled_files(workspace, dict.fromkeys(source.path for _, _, source in found))
    how = digest(workspace.settings.data.chosen_reading)
    files, waiting = [], set()
    for origin, name, source in found:
        if name.encode(errors="replace").decode() != name:
            raise InputError(f"The name {name!a} in data.{origin} is not valid Unicode. Rename it.")
        if seen := settled.get(source.path):
            # A table at the top of a folder of recordings belongs to all assets.
            asset = source.asset or (
                source.default_asset if options.format == "table" or "/" in name else None
            )
            key = digest(origin, name, asset, source.time, source.clock, seen.content, how)
            files.append(_File(Entry(key, origin, name, source.kind, asset), source, seen.stamp))
        else:
            waiting.add((origin, name))
    return files, waiting


def _stored_entries(workspace: Workspace) -> list[Entry]:
    """Without those whose part is gone, so that deleting a damaged part mends it."""
    if not catalogue_path(workspace).exists():
        return []
    present = {None, *(part.stem for part in (workspace.store / "ingested").glob("*/*.parquet"))}
    return [entry for entry in read_catalogue(workspace) if entry.part in present]


def _jobs(workspace: Workspace, files: list[_File]) -> list[_Job]:
    jobs = []
    for kind in ("rows", "snapshots"):
        alike = [file for file in files if file.entry.kind == kind]
        for batch in batched(alike, FILES_PER_PART, _weight, BYTES_PER_PART):
            name = digest([file.entry.source for file in batch])
            part = parts_folder(workspace, kind) / f"{name}.parquet"
            jobs.append(_Job(batch, workspace, part))
    return jobs


def _weight(file: _File) -> int:
    """An archive holds a whole life, and makes a job of its own."""
    is_archive = file.entry.kind == "snapshots" and file.source.time is None
    return (
        BYTES_PER_PART if is_archive else file.source.path.stat().st_size if file.source.path.exists() else 0
    )


def _read_part(job: _Job) -> _Outcome:
    outcome, options, portable = _Outcome(), job.workspace.settings.data.reading, job.workspace.without_root

    def snapshots() -> Iterator[tuple[str, Snapshot]]:
        for file in job.files:
            try:
                for snapshot in read_snapshots(file.source, options, outcome.warnings.append):
                    yield file.entry.source, replace(snapshot, name=portable(snapshot.name))
            except InputError as cause:
                outcome.problems[file.entry.source] = str(cause)

    def blocks() -> Iterator[Block]:
        for file in job.files:
            try:
                rows = read_rows(file.source, options)
            except InputError as cause:
                outcome.problems[file.entry.source] = str(cause)
            else:
                outcome.warnings += rows.warnings
                outcome.choices |= rows.choices.items()
                rows.problems = {asset: portable(cause) for asset, cause in rows.problems.items()}
                yield from blocks_of(file.entry.source, rows)

    if job.files[0].entry.kind == "rows":
        write_blocks(job.part, job.part.stem, blocks())
    else:
        write_signals(job.part, snapshots())
    return outcome


def _refuse_unless_contained(entries: list[Entry]) -> None:
    """A bad file costs only its own asset. One that all assets rest on stops the run."""
    readable = {entry.origin for entry in entries if not entry.problem}
    for entry in entries:
        if entry.problem and (entry.asset is None or entry.origin not in readable):
            raise InputError(entry.problem)


def _tell(outcomes: list[_Outcome], waiting: set[tuple[str, str]]) -> None:
    choices = sorted(set().union(*(outcome.choices for outcome in outcomes)))
    if choices:
        log.info("Read with %s.", "; ".join(f"{role}: {choice}" for role, choice in choices[:MOST_WARNINGS]))
    warn_of(problem for outcome in outcomes for problem in outcome.problems.values())
    warn_of(warning for outcome in outcomes for warning in outcome.warnings)
    if waiting:
        log.warning(
            "Still being written, so left for the next run: %s.", listed(sorted(n for _, n in waiting))
        )


def _check_stages(workspace: Workspace) -> None:
    """DVC notices new files only where dvc.yaml lists them, and `init` could not list an unset path."""
    stages = workspace.root / "dvc.yaml"
    for origin, path in workspace.settings.data.origins.items() if stages.exists() else ():
        text, dependency = stages.read_text(encoding="utf-8"), f"${{data.{origin}}}"
        if dependency not in text and f"- {path}\n" not in text:
            log.warning(
                "For DVC to notice new files, add `- %s` to the deps of ingest in dvc.yaml.",
                dependency,
            )
