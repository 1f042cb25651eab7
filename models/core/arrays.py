"""Array types, and nested state kept as one flat dict of arrays."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Words = NDArray[np.str_]
Arrays = dict[str, NDArray[Any]]


def part_of(arrays: Arrays, part: str) -> Arrays:
    """The entries named "part/...", without that prefix."""
    return {inner: arrays[name] for inner, name in _names_under(part, tuple(arrays))}


@lru_cache(1024)
def _names_under(part: str, names: tuple[str, ...]) -> list[tuple[str, str]]:
    return [(name[len(part) + 1 :], name) for name in names if name.startswith(f"{part}/")]
