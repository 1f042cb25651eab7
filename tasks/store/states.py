"""One asset's arrays as bytes, in the safetensors format.

A state is some dozens of small arrays, and that library's cost for each was a tenth of a forecast's. Here the
header is worked out once for each layout, which most assets share.
"""

import json
from functools import lru_cache
from math import frexp, ldexp, prod

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.core.sums import extremes

GRID = "\ngrid"
SHORTEST_ON_GRID = 64
LAYOUTS_KEPT = 512
_SIZE = 8  # bytes that hold the header's length
_CODES = {
    np.dtype(name): "BOOL" if name == "?" else f"{name[1].upper()}{8 * int(name[2])}"
    for name in ("?", "<f2", "<f4", "<f8", "<i1", "<i2", "<i4", "<i8", "<u1", "<u2", "<u4", "<u8")
}
_TYPES = {code: kind for kind, code in _CODES.items()}

Shape = tuple[int, ...]


def packed(state: Arrays) -> bytes:
    """An array whose rows lie exactly on grids of 16 bits, as a coarse cloud's do, is held as their steps."""
    stored = {name: np.asarray(values) for name, values in state.items()}
    for name in [name for name, values in stored.items() if values.size >= SHORTEST_ON_GRID]:
        if found := _on_grid(stored[name]):
            stored[name], stored[name + GRID] = found
    header, order = _header(tuple([(name, values.dtype, values.shape) for name, values in stored.items()]))
    return b"".join([header, *[stored[name].tobytes() for name in order]])


def unpacked(content: bytes) -> Arrays:
    header = content[_SIZE : _SIZE + int.from_bytes(content[:_SIZE], "little")]
    numbers = bytearray(memoryview(content)[_SIZE + len(header) :])
    state: Arrays = {name: np.ndarray(shape, kind, numbers, at) for name, kind, shape, at in _layout(header)}
    for name in [name.removesuffix(GRID) for name in state if name.endswith(GRID)]:
        low, step = state.pop(name + GRID)
        state[name] = low + state[name] * step
    return state


def _on_grid(values: Floats) -> tuple[np.ndarray, Floats] | None:
    """The steps, and each row's lowest value and step."""
    *rows, length = values.shape
    if values.dtype != np.float64 or length < SHORTEST_ON_GRID:
        return None
    steps = np.empty(values.shape, np.uint16)
    grid = np.empty((2, *rows, 1))
    flat = np.require(values, requirements=["C", "W"]).reshape(-1, length)
    return (steps, grid) if _fill_steps(flat, steps.reshape(-1, length), grid.reshape(2, -1)) else None


@kernel
def _fill_steps(values: Floats, steps: np.ndarray, grid: Floats) -> bool:
    """False unless they give every value back exactly."""
    misses = 0
    for k in range(len(values)):
        row = values[k]
        own = steps[k]
        (low, high) = extremes(values[k])
        if misses or not (high == low or 1e-200 < high - low < 1e200):
            return False
        step = ldexp(1.0, frexp(high - low)[1] - 16)
        grid[0, k], grid[1, k], per_step = low, step, 1 / step
        for i in range(row.size):
            own[i] = np.int32((row[i] - low) * per_step)
            misses += low + own[i] * step != row[i]
    return misses == 0


@lru_cache(LAYOUTS_KEPT)
def _header(layout: tuple[tuple[str, np.dtype, Shape], ...]) -> tuple[bytes, list[str]]:
    """And the order of the arrays: the widest numbers first, which keeps all aligned."""
    entries = {}
    at = 0
    for name, kind, shape in sorted(layout, key=lambda entry: (-entry[1].itemsize, entry[0])):
        end = at + kind.itemsize * prod(shape)
        entries[name] = {"dtype": _CODES[kind], "shape": shape, "data_offsets": [at, end]}
        at = end
    text = json.dumps(entries, separators=(",", ":")).encode()
    text += b" " * (-len(text) % _SIZE)
    return len(text).to_bytes(_SIZE, "little") + text, list(entries)


@lru_cache(LAYOUTS_KEPT)
def _layout(header: bytes) -> list[tuple[str, np.dtype, Shape, int]]:
    return [
        (name, _TYPES[entry["dtype"]], tuple(entry["shape"]), entry["data_offsets"][0])
        for name, entry in json.loads(header).items()
    ]
