"""FEMTO (PRONOSTIA, PHM 2012): a folder or tar archive of `acc_00001.csv`, ... for each bearing.

The clock in the files has no date and jumps, so time is the file's number times 10 seconds.
"""

import re
import tarfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.opening import read_bytes, reading
from wearcast.tasks.readers.layouts.rigs import check_distinct_folders, numbered_sources, rig_recording
from wearcast.tasks.readers.layouts.source import Layout, Snapshot, Source, Warn, files_under, snapshot_of
from wearcast.tasks.readers.recordings import Recording
from wearcast.tasks.settings.reading import ReadOptions

RATE = 25_600.0
SECONDS_APART = 10.0
CLOCK_COLUMNS = 4
CHANNELS = ("horizontal", "vertical")
_RECORDING = re.compile(r"acc_([0-9]{1,9})\.csv", re.IGNORECASE)
_ARCHIVE = re.compile(r"(.+)\.(tar(\.(xz|gz|bz2))?|tgz)", re.IGNORECASE)


def _sources(path: Path, options: ReadOptions) -> list[Source]:
    """An archive is read where it lies, unless it has also been unpacked."""
    files = files_under(path)
    sources = numbered_sources(files, _RECORDING, options.interval or SECONDS_APART)
    unpacked = {source.asset for source in sources}
    archives = ((file, _ARCHIVE.fullmatch(file.name)) for file in files)
    sources += [
        Source(file, "snapshots", found[1]) for file, found in archives if found and found[1] not in unpacked
    ]
    return check_distinct_folders(sources, options)


def _snapshots(source: Source, options: ReadOptions, warn: Warn) -> Iterator[Snapshot]:
    if source.time is None:
        yield from _archived(source, options)
    else:
        yield snapshot_of(
            source, _recording(read_bytes(source.path, options.limits), str(source.path), options)
        )


def _archived(source: Source, options: ReadOptions) -> Iterator[Snapshot]:
    folders = set()
    with reading(source.path, "a tar archive"), tarfile.open(source.path, "r:*") as archive:
        packed = source.path.stat().st_size
        for member in archive:
            name = f"{source.path}:{member.name}"
            inner = PurePosixPath(member.name)
            options.limits.check_unpacked(name, packed, member.size)
            options.limits.check_expansion(source.path, packed, member.offset_data + member.size)
            found = _RECORDING.fullmatch(inner.name)
            if found and member.isfile() and (stream := archive.extractfile(member)):
                folders.add(inner.parent)
                if len(folders) > 1:
                    raise InputError(f"{source.path} holds several bearings. Unpack it, and give the folder.")
                time = int(found[1]) * (options.interval or SECONDS_APART)
                yield Snapshot(
                    source.asset or "", time, "age", _recording(stream.read(), name, options), name
                )
    if not folders:
        raise InputError(f"{source.path} holds no acc_*.csv files.")


def _recording(data: bytes, name: str, options: ReadOptions) -> Recording:
    return rig_recording(data, name, options, CHANNELS, RATE, CLOCK_COLUMNS)


LAYOUT = Layout(
    "a folder or .tar.xz of acc_*.csv for each bearing", _sources, snapshots=_snapshots, time_unit="seconds"
)
