"""How data lies in files and folders. A new format is a module with a `LAYOUT`, and a line in FORMATS."""

import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.tasks.core.names import listed
from wearcast.tasks.core.opening import suffix_of
from wearcast.tasks.readers.layouts import cmapss, femto, ims, phm2010, snapshots, table, xjtu
from wearcast.tasks.readers.layouts.source import Layout, Snapshot, Source, Warn
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.rows import Rows
from wearcast.tasks.readers.tables import TABLE_SUFFIXES
from wearcast.tasks.settings.reading import ReadOptions

FORMATS: dict[str, Layout] = {
    "table": table.LAYOUT,
    "snapshots": snapshots.LAYOUT,
    "phm2010": phm2010.LAYOUT,
    "femto": femto.LAYOUT,
    "xjtu": xjtu.LAYOUT,
    "ims": ims.LAYOUT,
    "cmapss": cmapss.LAYOUT,
}


def layout_of(options: ReadOptions) -> Layout:
    if options.format not in FORMATS:
        raise unknown_name("format", options.format, FORMATS)
    return FORMATS[options.format]


def list_sources(path: Path, options: ReadOptions, warn: Warn = lambda text: None) -> list[Source]:
    """From names alone, opening no file."""
    layout = layout_of(options)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    sources = [
        replace(source, asset=_composed(source.asset), default_asset=_composed(source.default_asset))
        for source in layout.sources(path, options)
    ]
    if layout is table.LAYOUT and path.is_dir():
        if others := [
            one.path.relative_to(path) for one in sources if suffix_of(one.path) not in TABLE_SUFFIXES
        ]:
            warn(f"{path}: not read, as their names do not end like a table's: {listed(others)}.")
        sources = [source for source in sources if suffix_of(source.path) in TABLE_SUFFIXES]
    return [source for source in sources if not options.assets or source.asset in (None, *options.assets)]


def _composed(name: str | None) -> str | None:
    """A Mac writes the accent of a file's name apart from its letter."""
    return name and unicodedata.normalize("NFC", name)


def read_rows(source: Source, options: ReadOptions, hint: Roles | None = None) -> Rows:
    """`hint` has the columns that were chosen in a related table."""
    return layout_of(options).rows(source, options, hint)


def read_snapshots(
    source: Source, options: ReadOptions, warn: Warn = lambda text: None
) -> Iterator[Snapshot]:
    for snapshot in layout_of(options).snapshots(source, options, warn):
        for note in snapshot.recording.notes:
            warn(note)
        yield snapshot
