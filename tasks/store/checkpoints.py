"""Each asset's filter state, a file for each batch of assets. Losing one costs time, never a forecast."""

import logging
from collections.abc import Collection, Iterable, Mapping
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

FORMAT = 1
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

log = logging.getLogger("wearcast")


@dataclass(frozen=True)
class Checkpoint:
    model: str  # digest of the model that made it
    readings: int  # how many it has taken in
    fingerprint: str  # of those readings
    state: Arrays


def index_checkpoints(folder: Path) -> dict[str, Path]:
    """The newest file that holds each asset."""
    homes: dict[str, Path] = {}
    for path in sorted(folder.glob("*.parquet"), key=lambda path: path.stat().st_mtime_ns):
        try:
            header = read_header(path)
            with reading(path) as file:
                names = file.read(["asset"])["asset"].to_pylist()
        except (ValueError, KeyError):
            _discard(path)
            continue
        check_format(path, {"format_version": FORMAT} | header, FORMAT)
        homes |= dict.fromkeys(names, path)
    return homes


def read_checkpoints(paths: Iterable[Path], names: Collection[str]) -> dict[str, Checkpoint]:
    found = {}
    for path in paths:
        try:
            with reading(path) as file:
                table = file.read(use_threads=False)
            for row in table.filter(pc.field("asset").isin(list(names))).to_pylist():
                if crc32(row["state"]) != row["checksum"]:
                    raise InputError("A state does not match its checksum.")
                state = safetensors.numpy.load(row["state"])
                found[row["asset"]] = Checkpoint(row["model"], row["readings"], row["fingerprint"], state)
        except (ValueError, KeyError, TypeError):
            _discard(path)
    return found


def write_checkpoints(path: Path, checkpoints: Mapping[str, Checkpoint]) -> None:
    rows = []
    for asset, checkpoint in checkpoints.items():
        state = safetensors.numpy.save({name: np.array(a, order="C") for name, a in checkpoint.state.items()})
        rows.append(vars(checkpoint) | {"asset": asset, "state": state, "checksum": crc32(state)})
    # Particles are random numbers, which do not compress.
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    with replacing(path) as temporary:
        pq.write_table(pa.Table.from_pylist(rows, SCHEMA), temporary, write_page_checksum=True, **plain)


def _discard(path: Path) -> None:
    log.warning(
        "The checkpoint %s is damaged, so its assets are replayed from their first readings.", path.name
    )
    path.unlink(missing_ok=True)
