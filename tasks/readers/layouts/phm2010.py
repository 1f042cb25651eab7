"""PHM 2010 milling: `c1_wear.csv` beside either the raw cuts `c1/c_1_001.csv`, ... or a `features.csv`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from wearcast.tasks.core.opening import read_bytes
from wearcast.tasks.readers.layouts.rigs import feature_tables, rig_recording
from wearcast.tasks.readers.layouts.source import (
    Layout,
    Snapshot,
    Source,
    Warn,
    files_under,
    read_table_rows,
    snapshot_of,
)
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.readers.rows import Rows
from wearcast.tasks.settings.reading import ReadOptions

RATE = 50_000.0
RPM = 10_400.0
CHANNELS = ("force_x", "force_y", "force_z", "vibration_x", "vibration_y", "vibration_z", "acoustic_emission")
FLUTES = ("flute_1", "flute_2", "flute_3")
_CUT = re.compile(r"c_([0-9]+)_([0-9]{1,9})\.csv")
_WEAR = re.compile(r"(c[0-9]+)_wear\.csv")


def _sources(path: Path, options: ReadOptions) -> list[Source]:
    files = files_under(path)
    cuts = [
        Source(file, "snapshots", f"c{found[1]}", float(found[2]))
        for file in files
        if (found := _CUT.fullmatch(file.name))
    ]
    wear = [Source(file, asset=found[1]) for file in files if (found := _WEAR.fullmatch(file.name))]
    return (cuts or feature_tables(files)) + wear


def _rows(source: Source, options: ReadOptions, hint: Roles | None) -> Rows:
    wear = () if source.asset is None else FLUTES if options.wear is None else options.wear
    ignore = (*options.ignore, *(flute for flute in FLUTES if flute not in wear))
    return read_table_rows(source, replace(options, wear=wear, ignore=ignore))


def _snapshots(source: Source, options: ReadOptions, warn: Warn) -> Iterator[Snapshot]:
    data = read_bytes(source.path, options.limits)
    yield snapshot_of(
        source, replace(rig_recording(data, str(source.path), options, CHANNELS, RATE), rpm=RPM)
    )


LAYOUT = Layout(
    "c1_wear.csv, ... with c1/c_1_001.csv, ... or features.csv", _sources, _rows, _snapshots, "cuts"
)
