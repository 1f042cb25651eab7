"""XJTU-SY: a folder of `1.csv`, `2.csv`, ... for each bearing, one a minute; or a `features.csv`."""

import re
from collections.abc import Iterator
from pathlib import Path

from wearcast.tasks.core.opening import read_bytes
from wearcast.tasks.readers.layouts.rigs import (
    check_distinct_folders,
    feature_tables,
    numbered_sources,
    rig_recording,
)
from wearcast.tasks.readers.layouts.source import Layout, Snapshot, Source, Warn, files_under, snapshot_of
from wearcast.tasks.settings.reading import ReadOptions

RATE = 25_600.0
CHANNELS = ("horizontal", "vertical")
_RECORDING = re.compile(r"([0-9]{1,9})\.csv", re.IGNORECASE)


def _sources(path: Path, options: ReadOptions) -> list[Source]:
    files = files_under(path)
    recordings = numbered_sources(files, _RECORDING, options.interval or 1.0)
    return check_distinct_folders(recordings, options) or feature_tables(files)


def _snapshots(source: Source, options: ReadOptions, warn: Warn) -> Iterator[Snapshot]:
    data = read_bytes(source.path, options.limits)
    yield snapshot_of(source, rig_recording(data, str(source.path), options, CHANNELS, RATE))


LAYOUT = Layout(
    "a folder of 1.csv, 2.csv, ... for each bearing", _sources, snapshots=_snapshots, time_unit="minutes"
)
