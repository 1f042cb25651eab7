"""How a function is made a kernel, and exp and log as branch-free polynomials.

No kernel may use `fastmath`. numba compiles helpers such as `x**2` once in a process, with the flags of
whichever kernel asks first, so the rounding of one kernel would depend on what had been compiled before it.
Where a fused multiply-add pays, it is written out.

The compiler turns a loop over `exp` or `log` into vector instructions, which it cannot do for calls into
libm. Both are good to about 1e-14. Kernels use plain loops: array expressions are slow to compile.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, update_wrapper
from importlib import import_module
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearcast.models.core.arrays import Floats

LN2 = 0.6931471805599453
_EXP_SERIES = tuple(1 / factorial(power) for power in range(11, -1, -1))
_ATANH_SERIES = tuple(1 / power for power in range(17, 0, -2))


class Kernel:
    """A function that numba gets only when it is first needed, since many commands call none."""

    def __init__(self, function: Callable[..., Any], linking: str) -> None:
        """`linking` names the function of compiling.py that prepares it for other kernels."""
        update_wrapper(self, function)
        self.py_func = function
        self.linking = linking

    @cached_property
    def compiled(self) -> Any:
        return _compiling().Cached(self.py_func)

    @cached_property
    def _linked(self) -> Any:
        return getattr(_compiling(), self.linking)(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        return _compiling().type_of(self._linked)

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


def _compiling() -> Any:
    return import_module("wearcast.models.core.compiling")


class _Shared(Kernel):
    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


def kernel(function: Any) -> Any:
    """Compile on first use, and keep the code for later processes."""
    return Kernel(function, "linked")


def inlined(function: Any) -> Any:
    """A part of a kernel's inner loop."""
    return Kernel(function, "inlined")


def shared(function: Any) -> Any:
    """Compiled where a kernel calls it, and plain Python where Python does."""
    return _Shared(function, "linked")


def packed(named: Mapping[int, float], rest: ArrayLike = ()) -> Floats:
    """A kernel's constants: each value at its named position, then the `rest`."""
    return np.concatenate([[named[position] for position in range(len(named))], rest], dtype=np.float64)


def _multiply_add(a: float, b: float, c: float) -> float:
    """In one rounding, on a processor that can."""
    return a * b + c


multiply_add: Any = _Shared(_multiply_add, "fused")


@inlined
def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """By Horner's rule, from the highest power down."""
    value = coefficients[0]
    for k in range(1, len(coefficients)):
        value = multiply_add(value, x, coefficients[k])
    return value


@inlined
def exp(x: float) -> float:
    """Saturates beyond ±700."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    power = np.floor(multiply_add(x, 1 / LN2, 0.5))
    series = polynomial(multiply_add(power, -LN2, x), _EXP_SERIES)
    return series * np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)


@inlined
def log(x: float) -> float:
    """For positive, finite x."""
    bits = np.float64(x).view(np.int64)
    power = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves the mantissa between 1/√2 and √2
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    return multiply_add(2 * s, polynomial(s * s, _ATANH_SERIES), np.int32(power) * LN2)
