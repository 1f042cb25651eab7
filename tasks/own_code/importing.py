"""Import a `Source` from its text, as a package that is named after its digest.

So what runs is what was digested. A challenger's module and the champion's earlier one run side by side, and
a long-lived Dask worker needs neither the files nor a restart. No name of the user's enters `sys.modules`.
"""

import builtins
import linecache
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from wearcast.tasks.own_code.sources import Source

PREFIX = "wearcast_own_"
_SOURCES: dict[str, Source] = {}  # by the name of their package


def importable_name(source: Source, module: str) -> str:
    """Under which `module`, one of the source's, can be imported from now on."""
    if source.folder is None:
        return module
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    package = PREFIX + source.digest
    _SOURCES.setdefault(package, source)
    return f"{package}.{module}"


def imported(source: Source) -> ModuleType:
    return import_module(importable_name(source, source.module))


def source_behind(name: str) -> tuple[Source | None, str]:
    """The inverse of `importable_name`. The source is None for a module that Python found by itself."""
    package, _, module = name.partition(".")
    return (_SOURCES[package], module) if package in _SOURCES else (None, name)


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        source, module = source_behind(name)
        if source is None or (module and module not in source.paths):
            return None
        return ModuleSpec(name, self, is_package=not module or source.paths[module].endswith("__init__.py"))

    def exec_module(self, module: ModuleType) -> None:
        source, name = source_behind(module.__name__)
        if not (source and source.folder and name):
            return
        text = source.files[source.paths[name]]
        module.__file__ = file = str(source.folder / source.paths[name])
        linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)  # for tracebacks
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": partial(_import_beside, source)}
        exec(compile(text, file, "exec", dont_inherit=True), vars(module))


def _import_beside(
    source: Source,
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Sequence[str] = (),
    level: int = 0,
) -> ModuleType:
    """The `import` statement within a source: its own modules come from the same text."""
    top = name.partition(".")[0]
    if level or top not in source.paths:
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(importable_name(source, name), globals, locals, fromlist)
    return module if fromlist else sys.modules[importable_name(source, top)]


_FINDER = _Finder()
