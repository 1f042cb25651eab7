"""numba's cache of compiled code, made to notice edits in other files and to do without a writable folder."""

import hashlib
import os
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from llvmlite import binding, ir
from numba import config
from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.core.runtime import rtsys
from numba.extending import is_jitted

from wearcast.models.core.kernels import Kernel


class _Code(CompileResultCacheImpl):
    def reduce(self, compiled: Any) -> tuple[Any, ...]:
        """Without two things that took most of the time to load.

        One is the code in the form that other kernels link to, for they compile their own copy. The other is
        the namespaces of numba's functions, which only code that prints or handles Python's objects needs.
        """
        parts = super().reduce(compiled)
        match parts:
            case ((name, "object", (code, _)), *rest, tuple()) if _is_ours(compiled.fndesc.modname):
                return ((name, "object", (code, _naming_only(compiled.fndesc))), *rest, ())
        return parts


def _naming_only(function: Any) -> bytes:
    """LLVM bitcode from which numba learns the names that the compiled code defines."""
    module, byte = ir.Module(), ir.IntType(8)
    for name in (
        function.llvm_func_name,
        function.llvm_cpython_wrapper_name,
        function.llvm_cfunc_wrapper_name,
    ):
        ir.GlobalVariable(module, byte, name).initializer = byte(0)
    return binding.parse_assembly(str(module)).as_bitcode()


class _Cache(FunctionCache):
    """numba watches only the kernel's own file, though the code of all that it calls is stored with it."""

    _impl_class = _Code

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), _digest_of_sources(self._py_func.__module__))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which takes longer than loading every kernel."""
        if not _is_ours(self._py_func.__module__):  # a user's may need any of it
            return super().load_overload(signature, context)
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next start its time
            super().save_overload(signature, compiled)


def cache_for(function: Any) -> Any:
    """Beside the source, else in the user's cache folder, else in a private temporary one, else nowhere."""
    with suppress(RuntimeError):
        return _Cache(function)
    with suppress(RuntimeError, OSError):
        config.CACHE_DIR = str(_private_folder())
        return _Cache(function)
    return NullCache()


def _is_ours(module: str) -> bool:
    return module.split(".")[0] == __name__.split(".")[0]


def _private_folder() -> Path:
    """Cached code is run, so nobody else may be able to write it."""
    folder = Path(tempfile.gettempdir(), f"wearcast-kernels-{os.getuid()}")
    folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


@cache
def _digest_of_sources(module: str) -> str:
    """Of the module and of every module whose kernels it can reach."""
    reached, waiting = set(), {module}
    while waiting:
        reached.add(name := waiting.pop())
        waiting |= _kernel_modules(sys.modules[name]) - reached
    sources = (Path(str(sys.modules[name].__file__)).read_bytes() for name in sorted(reached))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def _kernel_modules(module: ModuleType) -> set[str]:
    """Where the kernels that it imports are defined, and the decorators that set their options."""
    values = list(vars(module).values())
    package = module.__name__.split(".")[0]
    for inner in [v for v in values if isinstance(v, ModuleType) and v.__name__.split(".")[0] == package]:
        values += vars(inner).values()
    found = {v.py_func.__module__ for v in values if isinstance(v, Kernel) or is_jitted(v)}
    return found | {"wearcast.models.core.kernels", "wearcast.models.core.compiling"}
