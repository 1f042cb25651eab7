"""Where numba caches a kernel: in a folder named after everything that its machine code depends on.

numba watches only the kernel's own file, though the code and constants of all that it calls are compiled
into it. It also writes its index before the code, so after a failed write the index can point to the code of
an older version. Neither matters in a folder that only ever holds one version.
"""

import hashlib
import inspect
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def cache_folder(function: FunctionType, compiler: str) -> Path | None:
    """None where nothing can be written. `compiler` stands for its version and options."""
    source = Path(inspect.getfile(function))
    if not source.is_file():  # typed at a prompt
        return None
    name = f"{function.__module__}.{function.__name__}"
    version = _digest(function, source, compiler)
    beside_source = source.parent / "__pycache__" / "kernels"
    for root in _roots(beside_source):
        folder = root / name / version
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                if root == beside_source:  # elsewhere, other installations may use other versions
                    _remove_other_versions(folder)
                return folder
    return None


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def _remove_other_versions(folder: Path) -> None:
    for other in set(folder.parent.iterdir()) - {folder}:
        discard(other)


def _roots(beside_source: Path) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield beside_source
    with suppress(RuntimeError):  # there is no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wearcast" / "kernels"
    with suppress(OSError):
        yield _private_folder()


def _private_folder() -> Path:
    """Cached code is run, so nobody else may be able to write it."""
    folder = Path(tempfile.gettempdir(), f"wearcast-kernels-{os.getuid()}")
    folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


def _digest(function: FunctionType, source: Path, compiler: str) -> str:
    """Of the code as it was loaded, since an upgrade may have replaced the files meanwhile.

    The kernel's file counts too, because numba numbers its entries afresh when that changes.
    """
    parts = [compiler, *_described(function, seen=set())]
    return hashlib.sha256("\n".join(parts).encode() + source.read_bytes()).hexdigest()[:16]


def _described(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    """Constants by their values, and kernels by their code and by all that it names."""
    if hasattr(value, "py_func"):  # ours, or straight from numba
        yield repr(getattr(value, "linking", None) or getattr(value, "targetoptions", None))
        value = value.py_func
    if isinstance(value, FunctionType):
        if value not in seen:
            seen.add(value)
            cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
            yield from _described((value.__code__, value.__defaults__, cells, *_globals_of(value)), seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names}"
        yield from _described(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield f"{len(value)} items"
        for item in value:
            yield from _described(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, Number | str | bytes | None):
        yield repr(value)


def _globals_of(function: FunctionType) -> list[Any]:
    """Also those that it reaches as `module.name`. A library's own functions are left out."""
    names = _names_in(function.__code__)
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        found = [vars(module)[name] for name in names if name in vars(module)]
        values += [value for value in found if not isinstance(value, FunctionType)]
    return values


def _names_in(code: CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]
