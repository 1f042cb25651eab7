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
MATRIX = 14
COMPRESSED = 15
PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
PLAIN_CLASSES = range(4, 16)
SPARSE = 5
COMPLEX_FLAG = 0x800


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
    position = HEADER_BYTES
    total = 0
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
    kinds = []
    position = 0
    while position + 8 <= len(body):
        kind, size = struct.unpack_from(f"{order}II", body, position)
        if kind >> 16:  # a small element, whose data is in its tag
            kind = kind & 0xFFFF
            size = 0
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
        total = 0
        for name, item in _datasets("", file, set()):
            is_text = item.attrs.get("MATLAB_class") in (b"char", "char", b"string", "string")
            if is_text or item.attrs.get("MATLAB_empty") or item.external or item.is_virtual:
                continue
            total += 8 * item.size
            limits.check_unpacked(path, len(data), total)
            if item.dtype.kind in "iuf":
                yield name, np.asarray(item[()]).T


def _datasets(name: str, item: Any, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """Named as in version 5. Cells, and the fields of an array of structs, are arrays of references."""
    import h5py

    if item.id in seen:  # references may run in a circle
        return
    seen.add(item.id)
    if isinstance(item, h5py.Dataset):
        yield name, item  # first, so that the caller can refuse its size
        if h5py.check_ref_dtype(item.dtype) and not (item.external or item.is_virtual):
            for number, target in _targets(item):
                yield from _datasets(name + number, target, seen)
        return
    for field in item if isinstance(item, h5py.Group) else ():
        if field.startswith("#") or not isinstance(item.get(field, getlink=True), h5py.HardLink):
            continue
        inner = item[field]
        is_references = isinstance(inner, h5py.Dataset) and h5py.check_ref_dtype(inner.dtype)
        if name and is_references and "MATLAB_class" not in inner.attrs and not inner.external:
            yield name, inner
            for number, target in _targets(inner):
                yield from _datasets(f"{name}{number}.{field}", target, seen)
        else:
            yield from _datasets(f"{name}.{field}" if name else field, inner, seen)


def _targets(references: Any) -> Iterator[tuple[str, Any]]:
    for k, reference in enumerate(np.asarray(references[()]).T.flat, 1):
        if reference:
            yield f"_{k}" if references.size > 1 else "", references.file[reference]
