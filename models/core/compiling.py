"""The ways in which kernels.py hands a function to numba. Importing this takes a fifth of a second."""

import inspect
import sys
from collections.abc import Callable
from functools import cache, partial
from operator import methodcaller
from pickle import UnpicklingError
from threading import Lock
from typing import Any

import numba
from llvmlite import ir
from numba import config, njit, types
from numba.core.codegen import get_host_cpu_features
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from wearcast.models.core.kernel_cache import cache_folder, discard

# On Intel processors the compiler would use half of each 512-bit vector. No result depends on the width.
if config.CPU_FEATURES is None and config.CPU_NAME is None and "+avx512f" in get_host_cpu_features():
    config.CPU_FEATURES = f"{get_host_cpu_features()},-prefer-256-bit"

# A full disk, or a file that a power cut left short. Kernels themselves raise none of these.
_CACHE_ERRORS = (OSError, EOFError, UnpicklingError)
_compiler = partial(njit, nogil=True, error_model="numpy")
_choosing_folder = Lock()


class Cached:
    """A function for Python to call. Trouble with its cache costs only the time to compile it."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._folder = cache_folder(function, _compiler_version())
        with _choosing_folder:
            users_own = config.CACHE_DIR
            config.CACHE_DIR = str(self._folder)  # numba reads it only here
            try:
                self.dispatcher = _compiler(function, cache=self._folder is not None)
            finally:
                config.CACHE_DIR = users_own

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.dispatcher(*arguments)
        except _CACHE_ERRORS:
            return self._without_cache()(*arguments)

    def use(self, action: Callable[[Any], Any]) -> Any:
        """Anything else for which numba's dispatcher may have to compile."""
        try:
            return action(self.dispatcher)
        except _CACHE_ERRORS:
            return action(self._without_cache())

    def _without_cache(self) -> Any:
        if self._folder:
            discard(self._folder)
        self.dispatcher = _compiler(self._function)
        return self.dispatcher


@cache
def _compiler_version() -> str:
    return numba.__version__ + inspect.getsource(sys.modules[__name__])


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
    return Cached(function).use(methodcaller("compile", signature))


@cache
def pointer_to(function: Any, kind: Any) -> Any:
    """A kernel as an argument of another. Looking it up on every call would hold the interpreter's lock."""
    compile_result = methodcaller("get_compile_result", kind.signature)
    is_ours = hasattr(function, "compiled")  # a user's may come straight from numba
    result = function.compiled.use(compile_result) if is_ours else compile_result(function)
    pointer = types.CompileResultWAP(result)
    pointer._numba_type_ = kind
    return pointer
