"""exp and log as branch-free polynomials.

The compiler turns a loop over these into vector instructions, which it cannot do for calls into libm.
Both are good to about 1e-14. numba's cache does not notice edits to inlined functions: after changing this
file, delete the `__pycache__` folders. Kernels use plain loops: array expressions are slow to compile.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from numba import njit, types
from numpy.typing import ArrayLike

from wearcast.models.core.arrays import Floats

# Nothing may be reordered: a freshly compiled kernel and a cached one would then round differently.
_OPTIONS = {"nogil": True, "cache": True, "error_model": "numpy", "fastmath": {"contract"}}
kernel = njit(**_OPTIONS)
inlined = njit(nogil=True, error_model="numpy", fastmath={"contract"}, forceinline=True)
LN2 = 0.6931471805599453


def packed(named: Mapping[int, float], rest: ArrayLike = ()) -> Floats:
    """A kernel's constants: each value at its named position, then the `rest`."""
    return np.concatenate([[named[position] for position in range(len(named))], rest], dtype=np.float64)


def typed_kernel(signature: object, function: object) -> object:
    """Compile for one signature, which lets a kernel that takes other kernels be cached."""
    return njit(signature, **_OPTIONS)(function)


@cache
def pointer_to(function: Any, kind: Any) -> Any:
    """A kernel as an argument of another. Looking it up on every call would hold the interpreter's lock."""
    pointer = types.CompileResultWAP(function.get_compile_result(kind.signature))
    pointer._numba_type_ = kind
    return pointer


@inlined
def exp(x: float) -> float:
    """Saturates beyond ±700."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    power = np.floor(x * (1 / LN2) + 0.5)
    r = x - power * LN2
    series = 1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800))
    series = 1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * series)))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * series))))
    return series * np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)


@inlined
def log(x: float) -> float:
    """For positive, finite x."""
    bits = np.float64(x).view(np.int64)
    power = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves the mantissa between 1/√2 and √2
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    series = 1 / 9 + q * (1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17))))
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * series)))
    return np.int32(power) * LN2 + 2 * s * series
