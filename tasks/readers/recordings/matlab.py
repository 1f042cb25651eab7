"""MATLAB files: version 5 through SciPy, version 7.3 through HDF5. Fields of structs are named `a.b`."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearcast.tasks.core.limits import MB, Limits
from wearcast.tasks.readers.recordings.content import Content, from_variables
from wearcast.tasks.settings.reading import ReadOptions

HEADER_BYTES = 128
# Version 5: the types of its elements, and the classes of its arrays.
MATRIX, COMPRESSED = 14, 15
PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
PLAIN_CLASSES, SPARSE, COMPLEX_FLAG = range(4, 16), 5, 0x800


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
    """Unpack each variable without keeping it, or check it where no checksum does."""
    order = {b"IM": "<", b"MI": ">"}.get(data[HEADER_BYTES - 2 : HEADER_BYTES])
    position, total = HEADER_BYTES, 0
    while order and position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        unpacker = zlib.decompressobj()
        end = min(position + 8 + size, len(data))
        for start in range(position + 8, end, MB // 64) if kind == COMPRESSED else ():
            total += len(unpacker.decompress(data[start : min(start + MB // 64, end)]))
            limits.check_unpacked(path, len(data), total)
        if kind == MATRIX:
            _check_matrix(memoryview(data)[position + 8 : end], order)
        position = end


def _check_matrix(body: memoryview, order: str) -> None:
    """SciPy trusts the tags, and a damaged one crashes the interpreter."""
    kinds, position = [], 0
    while position + 8 <= len(body):
        kind, size = struct.unpack_from(f"{order}II", body, position)
        if kind >> 16:  # a small element, whose data is in its tag
            kind, size = kind & 0xFFFF, 0
        if position + 8 + size > len(body) or kind not in (*PLAIN_TYPES, MATRIX):
            raise ValueError("a variable is damaged")
        if kind == MATRIX:
            _check_matrix(body[position + 8 : position + 8 + size], order)
        kinds.append(kind)
        position += 8 + size + -size % 8
    (flags,) = struct.unpack_from(f"{order}I", body, 8) if kinds else (0,)
    # Flags, shape, name and values; then any indices and imaginary parts.
    expected = 4 + 2 * (flags & 0xFF == SPARSE) + bool(flags & COMPLEX_FLAG)
    if flags & 0xFF in PLAIN_CLASSES and (MATRIX in kinds or len(kinds) != expected):
        raise ValueError("a variable is damaged")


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
