"""A user's module as text, with the modules beside it that it imports. Reading one runs none of it."""

from __future__ import annotations

import ast
import hashlib
import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.util import decode_source, find_spec, resolve_name
from pathlib import Path, PurePosixPath

from wearcast.models.core.errors import InputError

INSTALLED = {"site-packages", "dist-packages"}


@dataclass(frozen=True)
class Source:
    module: str
    files: Mapping[str, str]  # the text at each path, which counts from where imports do
    folder: Path | None = None  # that holds them. None: Python finds the module by itself

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(sorted(self.files.items())).encode()).hexdigest()[:20]

    @cached_property
    def paths(self) -> dict[str, str]:
        """By the name of each module."""
        return {_module_at(path): path for path in self.files}

    def holds(self, module: str) -> bool:
        return module == self.module or module in self.paths


def find_source(module: str, folders: Sequence[Path] = ()) -> Source | None:
    """In the first of `folders` that has it, or else wherever Python would import it from.

    The latter imports the packages that the module lies in.
    """
    for folder in folders:
        if _path_of(module, folder):
            return Source(module, _with_imports(module, folder), folder)
    if module == "__main__":  # a script or a notebook, of which the next to load a model is another
        return Source(module, {})
    try:
        file = getattr(sys.modules.get(module), "__file__", None)
        spec = None if file else find_spec(module)
    except (ImportError, ValueError):
        return None
    if not (file or spec):
        return None
    path = Path(file or (spec and spec.origin) or "")
    if path.suffix != ".py":
        return Source(module, {})
    root = path.parents[module.count(".") + (path.name == "__init__.py")]
    if INSTALLED & set(root.parts) or module.partition(".")[0] in sys.stdlib_module_names:
        return Source(module, {path.relative_to(root).as_posix(): _text_of(path)})
    return Source(module, _with_imports(module, root))


def _with_imports(module: str, folder: Path) -> dict[str, str]:
    files: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = _path_of(name, folder)
        if path is None or path in files:
            continue
        files[path] = _text_of(folder / path)
        waiting += _imports_in(files[path], package=_module_at(f"{PurePosixPath(path).parent}/__init__.py"))
        for package in PurePosixPath(path).parents[:-1]:
            initialiser = f"{package}/__init__.py"
            if (folder / initialiser).is_file():
                waiting.append(_module_at(initialiser))
            else:  # a folder is a package even without one
                files[initialiser] = ""
    return dict(sorted(files.items()))


def _imports_in(text: str, package: str) -> Iterator[str]:
    """Every name that may be a module. A file that does not parse tells of that when it is imported."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _path_of(module: str, folder: Path) -> str | None:
    if module.partition(".")[0] == "wearcast":  # whose own repository is a workspace
        return None
    stem = module.replace(".", "/")
    return next((path for path in (f"{stem}/__init__.py", f"{stem}.py") if (folder / path).is_file()), None)


def _module_at(path: str) -> str:
    return ".".join(PurePosixPath(path).with_suffix("").parts).removesuffix("__init__").removesuffix(".")


def _text_of(path: Path) -> str:
    """With plain line ends, so that a checkout on Windows has the same digest."""
    try:
        return decode_source(path.read_bytes())
    except (SyntaxError, UnicodeError, OSError) as cause:
        raise InputError(f"{path} cannot be read as Python ({cause}). Save it as UTF-8.") from cause
