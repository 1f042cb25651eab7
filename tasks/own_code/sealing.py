"""A user's fitted object to numbers and names, and back. Its state is a skops file, which is no pickle.

skops builds only the types that it is told to trust. Those are scikit-learn's models, and what the modules
that the user has named define themselves.
"""

from __future__ import annotations

import json
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from io import BytesIO
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from wearcast.models.core.errors import OwnModelError
from wearcast.models.own.calls import answers
from wearcast.models.own.objects import OwnObject, SealedObject
from wearcast.tasks.core.names import listed
from wearcast.tasks.own_code.importing import importable_name, source_behind
from wearcast.tasks.own_code.sources import Source, find_source
from wearcast.tasks.own_code.trust import HOW_TO_TRUST, OwnCode, make

SCHEMA = "schema.json"
# Beside what skops trusts by itself: the parts of scikit-learn's models, and its scores of features.
MODEL_PACKAGES = tuple(
    f"sklearn.{name}."
    for name in (
        "_loss",
        "ensemble",
        "gaussian_process",
        "metrics",
        "model_selection",
        "neighbors",
        "neural_network",
        "tree",
    )
)
SCORE_PACKAGES = ("sklearn.feature_selection.", "sklearn.metrics.")
PLAIN_TYPES = {
    "builtins.dict",
    "collections.OrderedDict",
    "numpy.dtype",
    "numpy.mean",
    "numpy.median",
    "scipy._lib.array_api_compat.numpy._aliases.asarray",
    "scipy.interpolate._bsplines.BSpline",
    "sklearn.utils._bunch.Bunch",
}
TOLERANCE = 1e-5  # another processor rounds differently


def seal(own: OwnObject) -> SealedObject:
    """It is opened again at once, so that what cannot be loaded is never stored."""
    if isinstance(own.supply, _Opening):
        return own.supply.sealed
    if isinstance(own.supply, partial) and own.supply.func is make:  # wearcast has not changed it
        source = own.supply.args[0]
        state = None
        sources = {source.module: source}
    else:
        state, sources = _state_of(own)
    code = {module: source.digest for module, source in sorted(sources.items())}
    sealed = SealedObject(own.name, own.example, answers(own), code, state)
    try:
        _opened(sealed, sources)
    except Exception as cause:
        raise _unstorable(own, cause) from cause
    return sealed


def unseal(sealed: SealedObject, code: OwnCode | None) -> OwnObject:
    """With `code` it is opened or refused now. Without, it can be described, and is opened when used."""
    sources = {module: code.source(module, digest) for module, digest in sealed.code.items()} if code else {}
    own = OwnObject(sealed.name, _Opening(sealed, sources), sealed.example)
    if code:
        _ = own.value
    return own


@dataclass(frozen=True)
class _Opening:
    sealed: SealedObject
    sources: Mapping[str, Source]

    def __call__(self) -> Any:
        return _opened(self.sealed, self.sources)


def _opened(sealed: SealedObject, sources: Mapping[str, Source]) -> Any:
    if sealed.state is None:
        module = sealed.name.partition(":")[0]
        value = make(sources.get(module) or OwnCode().source(module), sealed.name)
    else:
        value = _from_state(sealed.state.tobytes(), sources)
    own = OwnObject(sealed.name, lambda: value, sealed.example)
    now = answers(own)
    then = sealed.answers
    if now.shape != then.shape or not np.allclose(now, then, rtol=TOLERANCE, atol=1e-9):
        raise own.fault(
            "no longer gives the answers that it gave when it was fitted. Restore any file or package that "
            "it reads, and let it draw random numbers only from `rng` and `noise`. Or fit the model again."
        )
    return value


def _state_of(own: OwnObject) -> tuple[np.ndarray, dict[str, Source]]:
    """With the sources that define its types, by module."""
    import skops.io

    try:
        content = skops.io.dumps(own.value)
        foreign = [name for name in skops.io.get_untrusted_types(data=content) if not _is_harmless(name)]
    except Exception as cause:
        raise _unstorable(own, cause) from cause
    sources = {}
    for name in foreign:
        source, module = source_behind(name.rpartition(".")[0])
        if source := source or find_source(module):
            sources[source.module] = source
    content = _rewritten(content, lambda module: source_behind(module)[1])
    return np.frombuffer(content, np.uint8), sources


def _from_state(content: bytes, sources: Mapping[str, Source]) -> Any:
    import skops.io

    def importable(module: str) -> str:
        source = next((source for source in sources.values() if source.holds(module)), None)
        if source:
            allowed.add(module := importable_name(source, module))
        return module

    allowed: set[str] = set()
    content = _rewritten(content, importable)
    types = skops.io.get_untrusted_types(data=content)
    foreign = [name for name in types if not (_is_harmless(name) or _is_defined_in(name, allowed))]
    if foreign:
        modules = [source_behind(name.rpartition(".")[0])[1] for name in foreign]
        raise OwnModelError(
            f"It holds {listed(source_behind(name)[1] for name in foreign)}, which no module that is named "
            f"here defines, so it was not loaded. {HOW_TO_TRUST.format(modules[0])}"
        )
    return skops.io.loads(content, trusted=types)


def _is_harmless(name: str) -> bool:
    if name in PLAIN_TYPES:
        return True
    if not name.startswith((*MODEL_PACKAGES, *SCORE_PACKAGES)) or ".tests." in name:
        return False
    module = name.rpartition(".")[0]
    return _is_defined_in(name, {module}) and (
        name.startswith(SCORE_PACKAGES) or isinstance(_named(name), type)
    )


def _is_defined_in(name: str, modules: set[str]) -> bool:
    """And not merely imported there, as `system` might be from `os`."""
    module = name.rpartition(".")[0]
    return module in modules and getattr(_named(name), "__module__", None) == module


def _named(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute, None)


def _rewritten(content: bytes, renamed: Callable[[str], str]) -> bytes:
    """A skops file with its modules renamed, and the same bytes for the same object.

    skops numbers its objects and files by their addresses in memory, and stamps them with the time.
    """
    numbers: dict[int, int] = {}
    files: dict[str, str] = {}
    result = BytesIO()
    with zipfile.ZipFile(BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        schema = json.loads(old.read(SCHEMA))
        for node in _nodes(schema):
            node["__module__"] = renamed(node["__module__"])
            if "__id__" in node:
                node["__id__"] = numbers.setdefault(node["__id__"], len(numbers) + 1)
            if isinstance(file := node.get("file"), str):
                node["file"] = files.setdefault(file, f"{len(files)}{PurePosixPath(file).suffix}")
        new.writestr(zipfile.ZipInfo(SCHEMA), json.dumps(schema))
        for before, after in files.items():
            new.writestr(zipfile.ZipInfo(after), old.read(before))
    return result.getvalue()


def _nodes(item: Any) -> Iterator[dict[str, Any]]:
    if isinstance(item, dict) and isinstance(item.get("__module__"), str):
        yield item
    for inner in item.values() if isinstance(item, dict) else item if isinstance(item, list) else ():
        yield from _nodes(inner)


def _unstorable(own: OwnObject, cause: Exception) -> OwnModelError:
    said = str(cause).partition(". ")[0].partition(", which no module")[0].removesuffix(".")
    return own.fault(
        f"cannot be stored so that it loads again ({said[:300]}). Define its classes and functions at the "
        "top level of a module, use no lambda, keep only numbers, arrays and scikit-learn models as "
        "attributes, and draw random numbers only from `rng` and `noise`."
    )
