"""Raw recordings to rows of features. Each worker holds one recording at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.models.features.options import FeatureOptions
from wearcast.models.features.recording import Features, recording_features
from wearcast.tasks.core.batches import Mapper, threaded
from wearcast.tasks.readers.layouts import Snapshot, Source, read_snapshots
from wearcast.tasks.readers.rows import Rows
from wearcast.tasks.settings.reading import ReadOptions

FILES_PER_BATCH = 250


def snapshot_features(
    sources: Sequence[Source],
    reading: ReadOptions,
    options: FeatureOptions | None = None,
    mapper: Mapper = threaded,
    *,
    contains: bool = False,
    exceptions: Mapping[str, FeatureOptions] | None = None,
) -> list[Rows]:
    """Rows in the order of `sources`. With `contains`, a bad recording costs only its asset.

    `exceptions` are the options of the assets that have their own.
    """
    jobs = [(batch, (exceptions or {}).get(batch[0].asset or "", options)) for batch in _batches(sources)]
    parts = list(mapper(partial(_job_features, reading=reading, contains=contains), jobs))
    if parts and all(part.problems for part in parts):
        raise InputError(next(iter(parts[0].problems.values())))
    return parts


def _job_features(
    job: tuple[Sequence[Source], FeatureOptions | None], reading: ReadOptions, contains: bool
) -> Rows:
    sources, options = job
    try:
        return batch_features(sources, reading, options)
    except InputError as cause:
        if sources[0].asset is None or not contains:
            raise
        return Rows(pd.DataFrame(), warnings=[str(cause)], problems={sources[0].asset: str(cause)})


def batch_features(
    sources: Sequence[Source], reading: ReadOptions, options: FeatureOptions | None = None
) -> Rows:
    """One row per snapshot in `sources`, which share a clock. Arguments and result can be pickled."""
    warnings: list[str] = []
    remarks: dict[str, None] = {}  # said once, however many recordings they fit
    assets = []
    times = []
    rows = []
    clock = sources[0].clock
    for source in sources:
        for snapshot in read_snapshots(source, reading, warnings.append):
            assets.append(snapshot.asset)
            times.append(snapshot.time)
            rows.append(snapshot_row(snapshot, options, remarks.setdefault))
            clock = snapshot.clock
    # Going through one array is several times faster than a frame of dicts.
    names = list(dict.fromkeys(name for layout in dict.fromkeys(map(tuple, rows)) for name in layout))
    values = [[time, *_in_order(row, names)] for time, row in zip(times, rows, strict=True)]
    frame = pd.DataFrame(np.array(values).reshape(-1, 1 + len(names)), columns=["time", *names])
    frame.insert(0, "asset", pd.array(assets, dtype="str"))
    place = sources[0].path if len(sources) == 1 else sources[0].path.parent
    return Rows(frame, clock=clock, file=str(place), warnings=[*dict.fromkeys(warnings), *remarks])


def snapshot_row(snapshot: Snapshot, options: FeatureOptions | None, warn: Callable[[str], None]) -> Features:
    recording = snapshot.recording
    try:
        return recording_features(recording.channels, recording.rate, options, recording.rpm, warn)
    except InputError as error:
        raise InputError(f"{snapshot.name}: {error}") from None


def _in_order(row: Features, names: list[str]) -> list[float]:
    return list(row.values()) if list(row) == names else [row.get(name, np.nan) for name in names]


def _batches(sources: Sequence[Source]) -> Iterator[list[Source]]:
    for _, group in groupby(sources, key=lambda source: (source.asset, source.clock)):
        alike = list(group)
        for start in range(0, len(alike), FILES_PER_BATCH):
            yield alike[start : start + FILES_PER_BATCH]
