"""Array types, and nested state kept as one flat dict of arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]


def part_of(arrays: Arrays, part: str) -> Arrays:
    """The entries named "part/...", without that prefix."""
    prefix, size = f"{part}/", len(part) + 1
    return {name[size:]: a for name, a in arrays.items() if name[:size] == prefix}
