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
import safetensors.numpy

from wearcast.models.core.arrays import Arrays
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing
from wearcast.tasks.store.parquet import HEADER_KEY, read_header, reading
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
GRID, SHORTEST_ON_GRID = "\ngrid", 64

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
            with reading(path) as file:
                names = file.read(["asset"], use_threads=False)["asset"].to_pylist()
        except (ValueError, KeyError):
            _discard(path)
            continue
        check_format(path, {"format_version": FORMAT} | header, FORMAT)
        homes |= dict.fromkeys(names, Home(path, len(names)))
    return homes


def read_checkpoints(homes: Mapping[str, Path]) -> dict[str, Checkpoint]:
    found, names = {}, defaultdict(list)
    for name, path in homes.items():
        names[path].append(name)
    for path, own in names.items():
        try:
            for row in _rows(path, own):
                if crc32(row["state"]) != row["checksum"]:
                    raise InputError("A state does not match its checksum.")
                state = _off_grids(safetensors.numpy.load(row["state"]))
                found[row["asset"]] = Checkpoint(row["model"], row["readings"], row["fingerprint"], state)
        except (ValueError, KeyError, TypeError):
            _discard(path)
    return found


def write_checkpoints(path: Path, checkpoints: Mapping[str, Checkpoint]) -> None:
    rows = []
    for asset, checkpoint in checkpoints.items():
        state = safetensors.numpy.save(_on_grids(checkpoint.state))
        rows.append(vars(checkpoint) | {"asset": asset, "state": state, "checksum": crc32(state)})
    options = {"compression": "zstd", "use_dictionary": False, "write_statistics": False}
    with replacing(path) as temporary:
        table = pa.Table.from_pylist(rows, SCHEMA)
        pq.write_table(table, temporary, ASSETS_PER_GROUP, write_page_checksum=True, **options)


def _on_grids(state: Arrays) -> Arrays:
    """An array whose rows lie exactly on grids of 16 bits, as a coarse cloud's do, is held as their steps."""
    stored = {name: np.asarray(values, order="C") for name, values in state.items()}
    for name, values in list(stored.items()):
        if (
            values.dtype == np.float64
            and values.size
            and values.ndim
            and values.shape[-1] >= SHORTEST_ON_GRID
        ):
            with np.errstate(all="ignore"):
                low = values.min(axis=-1, keepdims=True)
                step = np.ldexp(1.0, np.frexp(values.max(axis=-1, keepdims=True) - low)[1] - 16)
                steps = ((values - low) / step).astype(np.uint16)
                if np.array_equal(low + steps * step, values):
                    stored[name], stored[name + GRID] = steps, np.array([low, step])
    return stored


def _off_grids(stored: Arrays) -> Arrays:
    for name in [name.removesuffix(GRID) for name in stored if name.endswith(GRID)]:
        low, step = stored.pop(name + GRID)
        stored[name] = low + stored[name] * step
    return stored


def _rows(path: Path, names: list[str]) -> Iterator[dict]:
    if not path.exists():  # found damaged a moment ago
        return
    with reading(path) as file:
        is_wanted = pc.is_in(file.read(["asset"], use_threads=False)["asset"], pa.array(names)).to_numpy()
        sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
        group_of = np.repeat(range(len(sizes)), sizes)
        groups = np.unique(group_of[is_wanted])
        table = file.read_row_groups(groups.tolist(), SCHEMA.names, use_threads=False)
    yield from table.filter(is_wanted[np.isin(group_of, groups)]).to_pylist()


def _discard(path: Path) -> None:
    log.warning(
        "The checkpoint %s is damaged, so its assets are replayed from their first readings.", path.name
    )
    path.unlink(missing_ok=True)
