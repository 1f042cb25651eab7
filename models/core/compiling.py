"""The ways in which kernels.py hands a function to numba. Importing this takes a fifth of a second."""

from functools import cache, partial
from typing import Any

from llvmlite import ir
from numba import config, njit, types
from numba.core.codegen import get_host_cpu_features
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from wearcast.models.core.kernel_cache import cache_for

# On Intel processors the compiler would use half of each 512-bit vector. No result depends on the width.
if config.CPU_FEATURES is None and config.CPU_NAME is None and "+avx512f" in get_host_cpu_features():
    config.CPU_FEATURES = f"{get_host_cpu_features()},-prefer-256-bit"


_compiler = partial(njit, nogil=True, error_model="numpy")


def cached(function: Any) -> Any:
    """For Python to call."""
    compiled = _compiler(function)
    compiled._cache = cache_for(function)
    return compiled


def linked(function: Any, forceinline: bool = False) -> Any:
    """For kernels to call. Its code is kept as a part of theirs."""
    return _compiler(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=forceinline)


def inlined(function: Any) -> Any:
    return linked(function, forceinline=True)


def fused(_: Any) -> Any:
    """LLVM's own instruction for a × b + c."""

    def multiply_add(context: Any, a: Any, b: Any, c: Any) -> Any:
        real = types.float32 if a == b == c == types.float32 else types.float64

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            double = values[0].type
            kind = ir.FunctionType(double, [double] * 3)
            return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), values)

        return real(real, real, real), emit

    return intrinsic(multiply_add)


def type_of(compiled: Any) -> Any:
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(compiled)


def typed_kernel(function: Any, signature: Any) -> Any:
    """Compile for one signature, which lets a kernel that takes other kernels be cached.

    The caller must keep to it. Checking the types would take longer than filtering a reading.
    """
    return cached(function).compile(signature)


@cache
def pointer_to(function: Any, kind: Any) -> Any:
    """A kernel as an argument of another. Looking it up on every call would hold the interpreter's lock."""
    compiled = getattr(function, "compiled", function)  # a user's may come straight from numba
    pointer = types.CompileResultWAP(compiled.get_compile_result(kind.signature))
    pointer._numba_type_ = kind
    return pointer
