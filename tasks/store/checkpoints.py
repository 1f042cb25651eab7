"""Each asset's filter state, in a file for each batch. Losing one costs only time."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from zlib import crc32

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from wearcast.models.core.arrays import Arrays
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing
from wearcast.tasks.store.parquet import HEADER_KEY, read_footer, read_header, reading
from wearcast.tasks.store.states import packed, unpacked
from wearcast.tasks.store.workspace import check_format

FORMAT = 2  # in 1, no array is held as steps of a grid
SCHEMA = pa.schema(
    {
        "asset": pa.string(),
        "model": pa.string(),
        "readings": pa.int64(),
        "fingerprint": pa.string(),
        "state": pa.binary(),
        "checksum": pa.int64(),
    },
    metadata={HEADER_KEY: f'{{"format_version": {FORMAT}}}'},
)
ASSETS_PER_GROUP = 20  # so that one asset's state is read without its whole file

log = logging.getLogger("wearcast")


@dataclass(frozen=True)
class Checkpoint:
    model: str  # digest of the model and the code that made it
    readings: int  # how many it has taken in
    fingerprint: str  # of those readings
    state: Arrays


@dataclass(frozen=True)
class Home:
    path: Path
    neighbours: int  # the assets in that file


def index_checkpoints(folder: Path) -> dict[str, Home]:
    """The newest file that holds each asset."""
    homes: dict[str, Home] = {}
    for path in sorted(folder.glob("*.parquet"), key=lambda path: path.stat().st_mtime_ns):
        try:
            header = read_header(path)
            with reading(path, read_footer(path)) as file:
                names = file.read(["asset"], use_threads=False)["asset"].to_pylist()
        except (ValueError, KeyError):
            _discard(path)
            continue
        check_format(path, {"format_version": FORMAT} | header, FORMAT)
        homes |= dict.fromkeys(names, Home(path, len(names)))
    return homes


def read_checkpoints(homes: Mapping[str, Path]) -> dict[str, Checkpoint]:
    found = {}
    names = defaultdict(list)
    for name, path in homes.items():
        names[path].append(name)
    for path, own in names.items():
        try:
            for row in _rows(path, own):
                if crc32(row["state"]) != row["checksum"]:
                    raise InputError("A state does not match its checksum.")
                state = unpacked(row["state"])
                found[row["asset"]] = Checkpoint(row["model"], row["readings"], row["fingerprint"], state)
        except (ValueError, KeyError, TypeError):
            _discard(path)
    return found


def write_checkpoints(path: Path, checkpoints: Mapping[str, Checkpoint]) -> None:
    rows = []
    for asset, checkpoint in checkpoints.items():
        state = packed(checkpoint.state)
        rows.append(vars(checkpoint) | {"asset": asset, "state": state, "checksum": crc32(state)})
    options = {"compression": "lz4", "use_dictionary": False, "write_statistics": False}
    with replacing(path) as temporary:
        table = pa.Table.from_pylist(rows, SCHEMA)
        pq.write_table(table, temporary, ASSETS_PER_GROUP, **options)


def _rows(path: Path, names: list[str]) -> Iterator[dict]:
    if not path.exists():  # found damaged a moment ago
        return
    with reading(path) as file:
        is_wanted = pc.is_in(file.read(["asset"], use_threads=False)["asset"], pa.array(names)).to_numpy()
        sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
        group_of = np.repeat(range(len(sizes)), sizes)
        groups = np.unique(group_of[is_wanted])
        table = file.read_row_groups(groups.tolist(), SCHEMA.names, use_threads=False)
    is_wanted = is_wanted[np.isin(group_of, groups)]
    yield from (table if is_wanted.all() else table.filter(is_wanted)).to_pylist()


def _discard(path: Path) -> None:
    log.warning(
        "The checkpoint %s is damaged, so its assets are replayed from their first readings.", path.name
    )
    path.unlink(missing_ok=True)
