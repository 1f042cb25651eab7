"""MATLAB files: version 5 through SciPy, version 7.3 through HDF5. Fields of structs are named `a.b`."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearcast.tasks.limits import MB, Limits
from wearcast.tasks.readers.options import ReadOptions
from wearcast.tasks.readers.recordings.content import Content, from_variables

HEADER_BYTES = 128
COMPRESSED = 15  # the type of a version 5 element


def read_mat(data: bytes, path: Path, options: ReadOptions) -> Content:
    read = _version_73 if b"\x89HDF" in (data[:4], data[512:516]) else _version_5
    return from_variables(dict(read(data, path, options.limits)), str(path), options.limits)


def _version_5(data: bytes, path: Path, limits: Limits) -> Iterator[tuple[str, NDArray[Any]]]:
    from scipy.io import loadmat

    _measure_version_5(data, path, limits)
    for name, value in loadmat(io.BytesIO(data), simplify_cells=True).items():
        if not name.startswith("__"):
            yield from _leaves(name, value)


def _measure_version_5(data: bytes, path: Path, limits: Limits) -> None:
    """Unpack each variable without keeping it."""
    order = {b"IM": "<", b"MI": ">"}.get(data[HEADER_BYTES - 2 : HEADER_BYTES])
    position, total = HEADER_BYTES, 0
    while order and position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        unpacker = zlib.decompressobj()
        end = min(position + 8 + size, len(data))
        for start in range(position + 8, end, MB // 64) if kind == COMPRESSED else ():
            total += len(unpacker.decompress(data[start : min(start + MB // 64, end)]))
            limits.check_unpacked(path, len(data), total)
        position = end


def _leaves(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _leaves(f"{name}.{field}", inner)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for k, inner in enumerate(value if isinstance(value, list) else value.flat, 1):
            yield from _leaves(f"{name}_{k}", inner)
    else:
        yield name, np.asarray(value)


def _version_73(data: bytes, path: Path, limits: Limits) -> Iterator[tuple[str, NDArray[Any]]]:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        found: dict[str, Any] = {}
        file.visititems(found.__setitem__)  # follows no links to other files
        total = 0
        for name, item in found.items():
            if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.dtype.kind not in "iuf":
                continue
            is_text = item.attrs.get("MATLAB_class") in (b"char", "char", b"string", "string")
            if is_text or item.attrs.get("MATLAB_empty") or item.external or item.is_virtual:
                continue
            total += 8 * item.size
            limits.check_unpacked(path, len(data), total)
            yield name.replace("/", "."), np.asarray(item[()]).T
