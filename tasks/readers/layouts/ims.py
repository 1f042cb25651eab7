"""IMS (Cincinnati): a folder for each test, of files named like `2004.02.12.10.32.39`.

A test is one asset, with the channels ch1, ch2, ... of all its bearings.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from wearcast.tasks.readers.layouts.rigs import check_distinct_folders
from wearcast.tasks.readers.layouts.snapshots import timed_sources
from wearcast.tasks.readers.layouts.source import (
    Layout,
    Snapshot,
    Source,
    Warn,
    files_under,
    folder_name,
    snapshot_of,
)
from wearcast.tasks.readers.recordings import read_recording
from wearcast.tasks.settings.reading import ReadOptions

RATE = 20_480.0
RPM = 2000.0
STOPPED_BELOW = 0.01  # standard deviation in g, on every channel
_RECORDING = re.compile(r"[0-9]{4}(\.[0-9]{2}){5}")


def _sources(path: Path, options: ReadOptions) -> list[Source]:
    files = [file for file in files_under(path) if _RECORDING.fullmatch(file.name)]
    tests = [list(group) for _, group in groupby(files, key=lambda file: file.parent)]
    sources = [source for test in tests for source in timed_sources(test, folder_name(test[0]), options)]
    return check_distinct_folders(sources, options)


def _snapshots(source: Source, options: ReadOptions, warn: Warn) -> Iterator[Snapshot]:
    recording = read_recording(source.path, options.rate or RATE, options=options)
    if all(samples.std() < STOPPED_BELOW for samples in recording.channels.values()):
        warn(f"{source.path} is left out: it records a stopped machine.")
    else:
        yield snapshot_of(source, replace(recording, rpm=RPM))


LAYOUT = Layout(
    "a folder of files named like 2004.02.12.10.32.39 for each test", _sources, snapshots=_snapshots
)
