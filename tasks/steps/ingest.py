"""Copy the user's files into the store. Only those that are new or changed are read."""

import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.batches import Mapper, Progress, batched, quiet, run_jobs
from wearcast.tasks.core.names import listed
from wearcast.tasks.dataset.blocks import Block
from wearcast.tasks.dataset.idle_options import DATES_FOUND, RECORDINGS_FOUND, idle_options
from wearcast.tasks.dataset.reading import (
    Findings,
    Naming,
    owner_of,
    refuse_unclear_quality,
    refuse_unless_contained,
    rows_in,
)
from wearcast.tasks.entries.inputs import posted_readings, with_entered_events
from wearcast.tasks.intake.arrivals import settled_files, stamp_of
from wearcast.tasks.intake.records import fresh_records, local_path, store_records
from wearcast.tasks.readers.layouts import (
    Snapshot,
    Source,
    layout_of,
    list_sources,
    read_snapshots,
)
from wearcast.tasks.readers.layouts.source import Warn
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.tables.account import Account
from wearcast.tasks.steps import MOST_WARNINGS, counted, warn_of
from wearcast.tasks.store.blocks import write_blocks
from wearcast.tasks.store.parquet import digest, remove_others
from wearcast.tasks.store.signals import write_signals
from wearcast.tasks.store.sources import (
    Entry,
    FileFindings,
    catalogue_path,
    findings_in,
    parts_folder,
    parts_of,
    read_catalogue,
    write_catalogue,
)
from wearcast.tasks.store.warehouse import publish
from wearcast.tasks.store.workspace import Workspace

FILES_PER_PART = 250
BYTES_PER_PART = 16 * 2**20
READER = 3  # raise it when the same table would now be read differently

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
    hint: Roles
    naming: Naming


def ingest(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Ingestion:
    data = workspace.settings.data
    with workspace.lock():
        workspace.mark_format()
        records, record_files = fresh_records(workspace)
        records = with_entered_events(workspace, records)
        skipped: list[str] = []
        files, waiting = _list_files(workspace, record_files, skipped.append)
        stored = _stored_entries(workspace)
        by_source = {entry.source: entry for entry in stored if entry.problem is None}
        entries: list[Entry] = []
        findings: list[Findings] = []
        read = 0
        unchanged = 0
        naming = records.naming()
        for origin in data.origins:  # history first, since the fleet's columns are chosen as its were
            hint = records.hint(data, map(_roles_in, entries), origin)
            how = digest(READER, hint, sorted((records.tags or {}).items()))
            own = [_read_as(file, how, naming) for file in files if file.entry.origin == origin]
            kept = [by_source[file.entry.source] for file in own if file.entry.source in by_source]
            jobs = _jobs(
                workspace, [file for file in own if file.entry.source not in by_source], hint, naming
            )
            found = run_jobs("Reading files", _read_part, jobs, mapper, progress)
            fresh = [
                entry for job, one in zip(jobs, found, strict=True) for entry in _entries(job, one, waiting)
            ]
            # Until a file is whole again, its last whole version stands.
            earlier = [
                entry for entry in stored if entry.origin == origin and (origin, entry.file) in waiting
            ]
            entries += sorted({*kept, *fresh, *earlier}, key=lambda entry: (entry.file, entry.source))
            read = read + len(fresh)
            unchanged = unchanged + len(kept)
            findings = findings + found
        refuse_unless_contained([(entry.origin, entry.asset, entry.problem) for entry in entries])
        kept_findings = findings_in(entries)
        refuse_unclear_quality((one.good_rows, one.unclear_quality) for one in kept_findings)

        records = replace(records, warnings=[*records.warnings, *skipped])
        store_records(workspace, records)
        write_catalogue(workspace, sorted(entries, key=lambda entry: entry.origin))
        for kind in ("rows", "snapshots"):
            remove_others(parts_folder(workspace, kind), parts_of(workspace, entries, kind))
        publish(workspace)
    options = {name for found in kept_findings for name in found.options}
    options |= {name for account in records.accounts for name in account.options}
    options |= (
        {RECORDINGS_FOUND, DATES_FOUND} if any(entry.kind == "snapshots" for entry in entries) else set()
    )
    # Until the first work order, the settings for them have nothing to act on.
    awaits_orders = data.events and not records.events
    warn_of(
        [
            *records.warnings,
            *idle_options(replace(data, words=None, component=None) if awaits_orders else data, options),
        ]
    )
    _tell(findings, waiting)
    return Ingestion(read, unchanged, len(waiting))


def _list_files(
    workspace: Workspace, others: set[Path], warn: Warn
) -> tuple[list[_File], set[tuple[str, str]]]:
    """The files that are ready, and the origin and name of those still being written."""
    options = workspace.settings.data.reading
    found = []
    for origin in workspace.settings.data.origins:
        root = local_path(workspace, origin, warn)
        if not root.exists():
            remedy = (
                "Run `wearcast simulate`."
                if workspace.simulated
                else f"Correct data.{origin} in params.yaml."
            )
            raise InputError(f"{root} does not exist. {remedy}")
        names = {path.name for path in others}
        sources = [
            s
            for s in list_sources(root, options, warn)
            if s.path.name not in names or s.path.resolve() not in others
        ]
        base = root if root.is_dir() else root.parent
        found += [(origin, source.path.relative_to(base).as_posix(), source) for source in sources]
    if not found:
        raise InputError(
            f"There is no data in the format {options.format!r}: expected {layout_of(options).expects}. "
            "Check data.history, data.fleet and data.format in params.yaml."
        )
    found += posted_readings(workspace)
    settled = settled_files(workspace, dict.fromkeys(source.path for _, _, source in found))
    how = digest(workspace.settings.data.chosen_reading)
    files = []
    waiting = set()
    for origin, name, source in found:
        if name.encode(errors="replace").decode() != name:
            raise InputError(f"The name {name!a} in data.{origin} is not valid Unicode. Rename it.")
        if seen := settled.get(source.path):
            asset = owner_of(source, name, options)
            key = digest(origin, name, asset, source.time, source.clock, seen.content, how)
            files.append(_File(Entry(key, origin, name, source.kind, asset), source, seen.stamp))
        else:
            waiting.add((origin, name))
    return files, waiting


def _read_as(file: _File, how: str, naming: Naming) -> _File:
    """What a table yields rests on the other tables too."""
    if file.entry.kind != "rows":
        return file
    source = digest(file.entry.source, how, naming.of(file.source).assets)
    return replace(file, entry=replace(file.entry, source=source))


def _roles_in(entry: Entry) -> Roles:
    asset, time, wear = json.loads(entry.roles or "[null, [], []]")
    return Roles(asset, tuple(time), tuple(wear))


def _entries(job: _Job, found: Findings, waiting: set[tuple[str, str]]) -> Iterator[Entry]:
    """A file that changed while it was read joins those that are `waiting`."""
    for file in job.files:
        entry = file.entry
        roles = found.roles.get(file.entry.source)
        if stamp_of(file.source.path) != file.stamp:
            waiting.add((entry.origin, entry.file))
        elif problem := found.problems.get(entry.source):
            yield replace(entry, problem=job.workspace.without_root(problem))
        else:
            chosen = json.dumps([roles.asset, roles.time, roles.wear]) if roles else None
            yield replace(
                entry,
                part=job.part.stem,
                roles=chosen,
                findings=_kept(job.workspace, found, entry.source).as_json(),
            )


def _kept(workspace: Workspace, found: Findings, source: str) -> FileFindings:
    account = found.accounts.get(source, Account())
    return FileFindings(
        warnings=list(map(workspace.without_root, list(found.remarks.get(source, ()))[:MOST_WARNINGS])),
        options=sorted(account.options),
        good_rows=account.good_rows and 1,
        unclear_quality=account.unclear_quality and workspace.without_root(account.unclear_quality),
    )


def _stored_entries(workspace: Workspace) -> list[Entry]:
    """Without those whose part is gone, so that deleting a damaged part mends it."""
    if not catalogue_path(workspace).exists():
        return []
    present = {None, *(part.stem for part in (workspace.store / "ingested").glob("*/*.parquet"))}
    return [entry for entry in read_catalogue(workspace) if entry.part in present]


def _jobs(workspace: Workspace, files: list[_File], hint: Roles, naming: Naming) -> list[_Job]:
    jobs = []
    for kind in ("rows", "snapshots"):
        alike = [file for file in files if file.entry.kind == kind]
        for batch in batched(alike, FILES_PER_PART, _weight, BYTES_PER_PART):
            name = digest([file.entry.source for file in batch])
            part = parts_folder(workspace, kind) / f"{name}.parquet"
            jobs.append(_Job(batch, workspace, part, hint, naming))
    return jobs


def _weight(file: _File) -> int:
    """An archive holds a whole life, and makes a job of its own."""
    is_archive = file.entry.kind == "snapshots" and file.source.time is None
    return (
        BYTES_PER_PART if is_archive else file.source.path.stat().st_size if file.source.path.exists() else 0
    )


def _read_part(job: _Job) -> Findings:
    found = Findings()
    options = job.workspace.settings.data.reading
    portable = job.workspace.without_root

    def snapshots() -> Iterator[tuple[str, Snapshot]]:
        for file in job.files:
            try:
                for snapshot in read_snapshots(file.source, options, partial(found.warn, file.entry.source)):
                    yield file.entry.source, replace(snapshot, name=portable(snapshot.name))
            except InputError as cause:
                found.problems[file.entry.source] = str(cause)

    def blocks() -> Iterator[Block]:
        for file in job.files:
            for block in found.blocks(file.entry.source, rows_in(file.source, options, job.hint, job.naming)):
                yield replace(block, problem=portable(block.problem)) if block.problem else block

    if job.files[0].entry.kind == "rows":
        write_blocks(job.part, job.part.stem, blocks())
    else:
        write_signals(job.part, snapshots())
    return found


def _tell(findings: list[Findings], waiting: set[tuple[str, str]]) -> None:
    if choices := sorted({choice for found in findings for choice in found.choices}):
        log.info("Read with %s.", "; ".join(f"{role}: {choice}" for role, choice in choices[:MOST_WARNINGS]))
    warn_of(problem for found in findings for problem in found.problems.values())
    warn_of(warning for found in findings for warning in found.warnings)
    if waiting:
        log.warning(
            "Still being written, so left for the next run: %s.", listed(sorted(n for _, n in waiting))
        )
