"""Which of the user's modules may run, and in which version.

A stored model holds only the name and digest of a module that it needs. The module runs if the workspace's
settings or the caller name it, and then only as text that is the user's own: today's file, or the copy that
the workspace kept when it trained with it. No code ever comes from a registry or a model's file.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from wearcast.models.core.errors import InputError, OwnModelError, unknown_name
from wearcast.models.core.options import references_in
from wearcast.models.own.calls import role_of
from wearcast.models.own.objects import OwnObject
from wearcast.tasks.core.files import write_text
from wearcast.tasks.core.stages import copied_from
from wearcast.tasks.own_code.importing import imported
from wearcast.tasks.own_code.sources import Source, find_source
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.store.workspace import STORE_FORMAT, Workspace, read_json

KEPT = "code"  # the folder of kept sources, in the store and beside the champion
_NAME = r"[^\W\d]\w*"
_REFERENCE = re.compile(rf"({_NAME}(?:\.{_NAME})*):({_NAME})")
HOW_TO_TRUST = (
    "If that code is yours, name it: `registry.trust: [{0}]` in params.yaml, `--trust {0}` beside --model, "
    "`trust=[{0!r}]` in wearcast.load, or WEARCAST_TRUST={0} where MLflow loads it."
)


@dataclass(frozen=True)
class OwnCode:
    trusted: frozenset[str] = frozenset()  # modules, each with those within it
    folders: tuple[Path, ...] = ()  # searched before the installed packages
    store: Path | None = None  # of the workspace that keeps the sources that it has trained with

    @classmethod
    def of(cls, workspace: Workspace) -> OwnCode:
        folders = filter(None, (workspace.root, copied_from(workspace.root)))
        return cls(folders=tuple(folders), store=workspace.store).trusting(names_in(workspace.settings))

    @classmethod
    def here(cls, names: Iterable[str] = ()) -> OwnCode:
        """Without a workspace, modules are looked for in the current folder."""
        named = os.environ.get("WEARCAST_TRUST", "").replace(",", " ").split()
        return cls(folders=(Path.cwd(),)).trusting([*names, *named])

    def trusting(self, names: Iterable[str]) -> OwnCode:
        """`names` are modules, or `module:name`."""
        return replace(self, trusted=self.trusted | {name.partition(":")[0] for name in names})

    def trusts(self, module: str) -> bool:
        return any(module == name or module.startswith(f"{name}.") for name in self.trusted)

    def source(self, module: str, digest: str | None = None) -> Source:
        """Today's, or the one with that digest."""
        if not self.trusts(module):
            raise OwnModelError(
                f"It needs the code of the module {module!r}, which nothing here names, so that was not run. "
                + HOW_TO_TRUST.format(module)
            )
        if digest and (kept := self._kept(module, digest)):
            return kept
        source = find_source(module, self.folders)
        if source is None:
            where = f"in {self.folders[0]} nor " if self.folders else ""
            raise OwnModelError(
                f"There is no module {module!r} {where}among the installed packages. Put "
                f"{module.replace('.', '/')}.py there, or install it."
            )
        if digest not in (None, source.digest):
            raise OwnModelError(
                f"The module {module!r} has changed since the model was fitted, and could give other "
                "forecasts. Restore it and the files that it imports, or fit the model again."
            )
        return source

    def sources(
        self, references: Iterable[str], digests: Mapping[str, str] | None = None
    ) -> dict[str, Source]:
        """By module."""
        modules = dict.fromkeys(split_reference(reference)[0] for reference in references)
        return {module: self.source(module, (digests or {}).get(module)) for module in modules}

    def has_changed(self, module: str, digest: str) -> bool:
        with suppress(InputError):
            return self.source(module).digest != digest
        return True

    def keep(self, source: Source) -> None:
        """An installed module is not kept: it may be part of anything."""
        if self.store and source.folder and not (path := kept_path(self.store, source.digest)).exists():
            write_text(path, json.dumps({"format_version": STORE_FORMAT, "files": source.files}, indent=1))

    def _kept(self, module: str, digest: str) -> Source | None:
        if self.store is None or not digest.isalnum():
            return None
        beside_champion = (self.store / "champion").rglob(f"{KEPT}/{digest}.json")
        for path in (kept_path(self.store, digest), *beside_champion):
            with suppress(InputError, OSError, KeyError, AttributeError):
                source = Source(module, read_json(path)["files"], self.folders[0])
                if source.digest == digest and module in source.paths:
                    return source
        return None


def kept_path(folder: Path, digest: str) -> Path:
    return folder / KEPT / f"{digest}.json"


def all_references(settings: Settings) -> list[str]:
    """Those that any kind is trained or backtested with."""
    of_kinds = [kind.method for kind in settings.kinds.values() if kind.method]
    return references_in(settings.model, [*settings.backtest.methods, *of_kinds])


def names_in(settings: Settings) -> list[str]:
    return [*all_references(settings), *settings.registry.trust]


def split_reference(reference: str) -> tuple[str, str]:
    found = _REFERENCE.fullmatch(reference)
    if found is None or found[1].endswith(".py"):
        raise OwnModelError(
            f"{reference!r} names no model of your own. Write module:name, such as my_models:Crack for the "
            "class Crack in my_models.py."
        )
    return found[1], found[2]


def named_objects(references: Iterable[str], sources: Mapping[str, Source]) -> dict[str, OwnObject]:
    return {
        reference: OwnObject(reference, partial(make, sources[split_reference(reference)[0]], reference))
        for reference in references
    }


def make(source: Source, reference: str) -> Any:
    """A class or a function is called with no arguments. Anything else is the object itself."""
    module = imported(source)
    name = split_reference(reference)[1]
    if not hasattr(module, name):
        known = [key for key in vars(module) if not key.startswith("_")]
        raise OwnModelError(f"In the module {source.module!r}: {unknown_name('name', name, known)}")
    found = getattr(module, name)
    is_maker = isinstance(found, type) or (callable(found) and role_of(found) is None)
    return found() if is_maker else found
