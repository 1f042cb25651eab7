"""Raw recordings, a row for each channel. They are written and read one small row group at a time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from pathlib import Path

import numpy as np
import pyarrow as pa

from wearcast.tasks.core.batches import batched
from wearcast.tasks.readers.layouts import Snapshot
from wearcast.tasks.readers.recordings import Recording
from wearcast.tasks.store.parquet import reading, writing

SAMPLES_PER_GROUP = 500_000
SCHEMA = pa.schema(
    {
        "part": pa.string(),
        "source": pa.string(),
        "recording": pa.int64(),  # its place in the part
        "name": pa.string(),
        "asset": pa.string(),
        "time": pa.float64(),
        "clock": pa.string(),  # "age", or "utc" or "local" where time is seconds since 1970
        "rate": pa.float64(),
        "rpm": pa.float64(),
        "channel": pa.string(),
        "samples": pa.list_(pa.float64()),
    }
)


def write_signals(path: Path, snapshots: Iterable[tuple[str, Snapshot]]) -> None:
    """Each snapshot comes with its source."""
    recordings = (
        [
            {
                "part": path.stem,
                "source": source,
                "recording": number,
                "name": snapshot.name,
                "asset": snapshot.asset,
                "time": snapshot.time,
                "clock": snapshot.clock,
                "rate": snapshot.recording.rate,
                "rpm": snapshot.recording.rpm,
                "channel": channel,
                "samples": np.ascontiguousarray(samples),
            }
            for channel, samples in snapshot.recording.channels.items()
        ]
        for number, (source, snapshot) in enumerate(snapshots)
    )
    with writing(path, SCHEMA) as writer:
        for group in batched(recordings, 10_000, _samples_in, SAMPLES_PER_GROUP):
            writer.write_table(pa.Table.from_pylist(list(chain.from_iterable(group)), SCHEMA))


def read_signals(path: Path, wanted: Sequence[int] | None = None) -> Iterator[tuple[str, Snapshot]]:
    """Every recording of a part with its source, or only those at the `wanted` places."""
    with reading(path) as file:
        for group in range(file.num_row_groups):
            places = file.read_row_group(group, ["recording"])["recording"].to_numpy()
            chosen = np.full(len(places), True) if wanted is None else np.isin(places, wanted)
            if chosen.any():
                yield from _snapshots(file.read_row_group(group, use_threads=False).filter(chosen))


def _snapshots(table: pa.Table) -> Iterator[tuple[str, Snapshot]]:
    rows = zip(table.drop_columns("samples").to_pylist(), table["samples"], strict=True)
    for _, group in groupby(rows, key=lambda row: row[0]["recording"]):
        channels = list(group)
        first = channels[0][0]
        samples = {row["channel"]: np.array(cell.values) for row, cell in channels}
        recording = Recording(channels=samples, rate=first["rate"], rpm=first["rpm"])
        facts = {key: first[key] for key in ("asset", "time", "clock", "name")}
        yield first["source"], Snapshot(recording=recording, **facts)


def _samples_in(channels: list[dict]) -> int:
    return sum(len(channel["samples"]) for channel in channels)
