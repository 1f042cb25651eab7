"""How kernels are compiled, and exp and log as branch-free polynomials.

No kernel may use `fastmath`. numba compiles helpers such as `x**2` once in a process, with the flags of
whichever kernel asks first, so the rounding of one kernel would depend on what had been compiled before it.
Where a fused multiply-add pays, it is written out.

The compiler turns a loop over `exp` or `log` into vector instructions, which it cannot do for calls into
libm. Both are good to about 1e-14. Kernels use plain loops: array expressions are slow to compile.
"""

from collections.abc import Mapping
from functools import cache
from math import factorial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, njit, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic
from numpy.typing import ArrayLike

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernel_cache import cache_for

LN2 = 0.6931471805599453
_EXP_SERIES = tuple(1 / factorial(power) for power in range(11, -1, -1))
_ATANH_SERIES = tuple(1 / power for power in range(17, 0, -2))


# On Intel processors the compiler would use half of each 512-bit vector. No result depends on the width.
if config.CPU_FEATURES is None and config.CPU_NAME is None and "+avx512f" in get_host_cpu_features():
    config.CPU_FEATURES = f"{get_host_cpu_features()},-prefer-256-bit"


def kernel(function: Any) -> Any:
    """Compile on first use, and keep the code for later processes."""
    compiled = njit(function, nogil=True, error_model="numpy")
    compiled._cache = cache_for(function)
    return compiled


def inlined(function: Any) -> Any:
    """A part of a kernel's inner loop."""
    return njit(function, nogil=True, error_model="numpy", forceinline=True)


def packed(named: Mapping[int, float], rest: ArrayLike = ()) -> Floats:
    """A kernel's constants: each value at its named position, then the `rest`."""
    return np.concatenate([[named[position] for position in range(len(named))], rest], dtype=np.float64)


def typed_kernel(signature: object, function: object) -> object:
    """Compile for one signature, which lets a kernel that takes other kernels be cached."""
    compiled = kernel(function)
    compiled.compile(signature)
    compiled.disable_compile()
    return compiled


@cache
def pointer_to(function: Any, kind: Any) -> Any:
    """A kernel as an argument of another. Looking it up on every call would hold the interpreter's lock."""
    pointer = types.CompileResultWAP(function.get_compile_result(kind.signature))
    pointer._numba_type_ = kind
    return pointer


@intrinsic
def multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c, in one rounding on a processor that can. For use inside kernels."""
    real = types.float32 if a == b == c == types.float32 else types.float64

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        double = values[0].type
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), values)

    return real(real, real, real), emit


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
