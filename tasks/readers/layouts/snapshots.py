"""A folder for each asset and a file for each recording, named by its number or its timestamp."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import setting
from wearcast.tasks.core.opening import stem_of, suffix_of
from wearcast.tasks.readers.clock import Clock, locate
from wearcast.tasks.readers.layouts.source import Layout, Source, files_under, folder_name, read_table_rows
from wearcast.tasks.readers.recordings import READERS
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.rows import Rows
from wearcast.tasks.readers.tables import TABLE_SUFFIXES
from wearcast.tasks.settings.reading import ReadOptions

_SIDE_TABLE = re.compile(r"(.+_)?(wear|conditions)", re.IGNORECASE)
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:[-_.T ]?(\d\d)[-_.:h]?(\d\d)(?:[-_.:m]?(\d\d))?)?(?!\d)(Z?)"
)
_OTHER_DATE = re.compile(r"(?<!\d)\d\d?[-_.]\d\d?[-_.](19|20)\d\d(?!\d)")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def _sources(path: Path, options: ReadOptions) -> list[Source]:
    if not path.is_dir():
        return [Source(path, "snapshots", stem_of(path), 0.0)]
    sources = []
    files = [file for file in files_under(path) if stem_of(file).lower() != "events"]
    recordings = [file for file in files if suffix_of(file) in READERS and not _is_side_table(file)]
    has_subfolders = any(file.parent != path for file in recordings)
    for file in filter(_is_side_table, files):
        named = file.parent == path and has_subfolders and stem_of(file).rpartition("_")[0]
        sources.append(Source(file, default_asset=named or _asset(file, path)))
    for folder, group in groupby(recordings, key=lambda file: file.parent):
        alike = list(group)
        if folder == path and has_subfolders:
            raise InputError(
                f"{alike[0]} lies beside the assets' folders. Move a recording into its asset's folder, "
                "and call a table wear.csv or conditions.csv."
            )
        sources += timed_sources(alike, _asset(alike[0], path), options)
    return sources


def _is_side_table(file: Path) -> bool:
    return suffix_of(file) in TABLE_SUFFIXES and bool(_SIDE_TABLE.fullmatch(stem_of(file)))


def _asset(file: Path, root: Path) -> str:
    return folder_name(file) if file.parent == root else file.parent.relative_to(root).as_posix()


def timed_sources(files: list[Path], asset: str, options: ReadOptions) -> list[Source]:
    """One asset's recordings, each with the time that its name tells."""
    # A name such as 2004.02.12.10.32.39 has no suffix.
    stems = [stem_of(file) if suffix_of(file) in READERS else file.name for file in files]
    stamps = [_stamp(stem) for stem in stems]
    clock: Clock = "age"
    if all(stamps):
        seconds, zoned = map(np.array, zip(*stamps, strict=True))
        times, clock = locate(seconds, zoned, options.timezone, str(files[0].parent), [])
    else:
        times = np.array(_numbers(files, stems, stamps)) * (options.interval or 1)
    for k in np.flatnonzero(~np.isfinite(times))[:1]:
        raise InputError(
            f"{files[k]} is named after a time that does not exist. Check {setting('timezone')}."
        )
    return [
        Source(file, "snapshots", asset, float(time), clock) for file, time in zip(files, times, strict=True)
    ]


def _stamp(stem: str) -> tuple[float, bool] | None:
    """Seconds since 1970, and whether they are UTC."""
    if found := _STAMP.search(stem):
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
        try:
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp(), bool(found[7])
        except ValueError:
            return None
    return None


def _numbers(files: list[Path], stems: list[str], stamps: list[tuple[float, bool] | None]) -> list[float]:
    """Of several numbers in a name, the one that changes from file to file."""
    numbers = [[float(number) for number in _NUMBER.findall(stem)] for stem in stems]
    for file, stem, stamp, found in zip(files, stems, stamps, numbers, strict=True):
        if stamp or _OTHER_DATE.search(stem) or not found or len(found) != len(numbers[0]):
            raise InputError(
                f"The name of {file} does not tell its time in the way of the others. Name all recordings by "
                "number (12.wav) or all by timestamp (2024-01-31_14-00-00.wav)."
            )
    varying = [k for k, column in enumerate(zip(*numbers, strict=True)) if len(set(column)) > 1]
    if len(varying) > 1:
        raise InputError(f"Names in {files[0].parent} have several numbers that change. Keep only the time.")
    return [found[varying[0] if varying else -1] for found in numbers]


def _rows(source: Source, options: ReadOptions, hint: Roles | None) -> Rows:
    """In a wear table, every column of numbers is wear unless some are named as such."""
    rows = read_table_rows(source, options, hint)
    columns = tuple(rows.frame.columns.drop(["asset", "time"]))
    if (
        options.wear is None
        and columns
        and not rows.roles.wear
        and stem_of(source.path).lower().endswith("wear")
    ):
        return read_table_rows(source, replace(options, wear=columns), hint)
    return rows


LAYOUT = Layout("a folder for each asset, with a file for each recording", _sources, _rows)
