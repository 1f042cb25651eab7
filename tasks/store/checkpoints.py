"""Each asset's filter state and last forecast, a file for each batch. Losing one costs only time."""

import json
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
from wearcast.models.core.forecast import Forecast
from wearcast.models.core.storable import pack
from wearcast.models.prognosis.unpacking import unpack
from wearcast.tasks.core.files import replacing
from wearcast.tasks.store.parquet import HEADER_KEY, read_header, reading
from wearcast.tasks.store.workspace import check_format

FORMAT = 1
_STATE = ["asset", "model", "readings", "fingerprint", "state", "checksum"]
_RESULT = ["asset", "fingerprint", "longest_gap", "forecast", "forecast_arrays"]
SCHEMA = pa.schema(
    {
        "asset": pa.string(),
        "model": pa.string(),
        "readings": pa.int64(),
        "fingerprint": pa.string(),
        "state": pa.binary(),
        "checksum": pa.int64(),
        # The first release lacks the rest.
        "key": pa.string(),
        "longest_gap": pa.float64(),
        "forecast": pa.string(),
        "forecast_arrays": pa.binary(),
    },
    metadata={HEADER_KEY: f'{{"format_version": {FORMAT}}}'},
)
ASSETS_PER_GROUP = 20  # so that one asset's state is read without its whole file

log = logging.getLogger("wearcast")


@dataclass(frozen=True)
class Checkpoint:
    model: str  # digest of the model that made it
    readings: int  # how many it has taken in
    fingerprint: str  # of those readings
    state: Arrays
    key: str = ""  # digest of all that the forecast depends on
    forecast: Forecast | None = None
    longest_gap: float = np.inf


@dataclass(frozen=True)
class Home:
    path: Path
    key: str | None
    neighbours: int  # the assets in that file


def index_checkpoints(folder: Path) -> dict[str, Home]:
    """The newest file that holds each asset."""
    homes: dict[str, Home] = {}
    for path in sorted(folder.glob("*.parquet"), key=lambda path: path.stat().st_mtime_ns):
        try:
            header = read_header(path)
            with reading(path) as file:
                rows = file.read(["asset", "key"], use_threads=False).to_pylist()
            found = {row["asset"]: Home(path, row.get("key"), len(rows)) for row in rows}
        except (ValueError, KeyError):
            _discard(path)
            continue
        check_format(path, {"format_version": FORMAT} | header, FORMAT)
        homes |= found
    return homes


def read_checkpoints(homes: Mapping[str, Path]) -> dict[str, Checkpoint]:
    """The states, without their forecasts."""
    found = {}
    for path, names in _by_file(homes).items():
        try:
            for row in _rows(path, names, _STATE):
                if crc32(row["state"]) != row["checksum"]:
                    raise InputError("A state does not match its checksum.")
                state = safetensors.numpy.load(row["state"])
                found[row["asset"]] = Checkpoint(row["model"], row["readings"], row["fingerprint"], state)
        except (ValueError, KeyError, TypeError):
            _discard(path)
    return found


def read_results(homes: Mapping[str, Path]) -> dict[str, tuple[Forecast, str, float]]:
    """Each asset's forecast, the fingerprint of its readings, and the longest gap between them."""
    found: dict[str, tuple[Forecast, str, float]] = {}
    for path, names in _by_file(homes).items():
        try:
            found |= {
                row["asset"]: (_forecast_in(row), row["fingerprint"], row["longest_gap"])
                for row in _rows(path, names, _RESULT)
            }
        except (ValueError, KeyError, TypeError):
            _discard(path)
    return found


def write_checkpoints(path: Path, checkpoints: Mapping[str, Checkpoint]) -> None:
    rows = []
    for asset, checkpoint in checkpoints.items():
        state = safetensors.numpy.save({name: np.array(a, order="C") for name, a in checkpoint.state.items()})
        fields, arrays = pack(vars(checkpoint.forecast))
        forecast = {"forecast": json.dumps(fields), "forecast_arrays": safetensors.numpy.save(arrays)}
        rows.append(vars(checkpoint) | forecast | {"asset": asset, "state": state, "checksum": crc32(state)})
    # Particles are random numbers, which do not compress.
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    with replacing(path) as temporary:
        table = pa.Table.from_pylist(rows, SCHEMA)
        pq.write_table(table, temporary, ASSETS_PER_GROUP, write_page_checksum=True, **plain)


def _by_file(homes: Mapping[str, Path]) -> dict[Path, list[str]]:
    names = defaultdict(list)
    for name, path in homes.items():
        names[path].append(name)
    return names


def _rows(path: Path, names: list[str], columns: list[str]) -> Iterator[dict]:
    if not path.exists():  # found damaged a moment ago
        return
    with reading(path) as file:
        is_wanted = pc.is_in(file.read(["asset"], use_threads=False)["asset"], pa.array(names)).to_numpy()
        sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
        group_of = np.repeat(range(len(sizes)), sizes)
        groups = np.unique(group_of[is_wanted])
        table = file.read_row_groups(groups.tolist(), columns, use_threads=False)
    yield from table.filter(is_wanted[np.isin(group_of, groups)]).to_pylist()


def _forecast_in(row: dict) -> Forecast:
    return Forecast(**unpack(json.loads(row["forecast"]), safetensors.numpy.load(row["forecast_arrays"])))


def _discard(path: Path) -> None:
    log.warning(
        "The checkpoint %s is damaged, so its assets are replayed from their first readings.", path.name
    )
    path.unlink(missing_ok=True)
