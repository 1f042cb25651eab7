"""Fitted objects as JSON plus named arrays, so that nothing is ever pickled.

The name given to `@storable` and the dataclass's field names are the stored format: keep them, and give
any new field a default.
"""

from __future__ import annotations

import dataclasses
import pkgutil
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from wearcast.models.errors import InputError

if TYPE_CHECKING:  # the options import this module, and `--help` must not wait for numpy
    from wearcast.models.arrays import Arrays

Class = TypeVar("Class", bound=type)
_CLASSES: dict[str, type] = {}
_NAMES: dict[type, str] = {}


def storable(name: str) -> Callable[[Class], Class]:
    """Register a dataclass under a lasting name. Its sequences load back as tuples."""

    def register(cls: Class) -> Class:
        _CLASSES[name], _NAMES[cls] = cls, name
        return cls

    return register


def pack(fitted: object) -> tuple[Any, Arrays]:
    """A JSON-ready description, and the arrays that it refers to."""
    import numpy as np

    arrays: Arrays = {}

    def describe(value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, np.ndarray):
            key = f"{len(arrays):05d}"
            arrays[key] = np.array(value, order="C")
            return {"array": key}
        if isinstance(value, float) and not np.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list | tuple):
            return [describe(item) for item in value]
        if isinstance(value, Mapping):
            return {"mapping": [[describe(key), describe(item)] for key, item in value.items()]}
        if type(value) not in _NAMES:
            raise InputError(f"A {type(value).__name__} cannot be stored: it is not a @storable dataclass.")
        fields = {f.name: describe(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"class": _NAMES[type(value)], "fields": fields}

    return describe(fitted), arrays


def unpack(description: Any, arrays: Arrays) -> Any:
    """The inverse of `pack`."""
    if isinstance(description, list):
        return tuple(unpack(item, arrays) for item in description)
    if not isinstance(description, dict):
        return description
    if "array" in description:
        return arrays[description["array"]].copy()
    if "float" in description:
        return float(description["float"])
    if "mapping" in description:
        return {unpack(key, arrays): unpack(item, arrays) for key, item in description["mapping"]}
    fields = {name: unpack(item, arrays) for name, item in description["fields"].items()}
    return _class_named(description["class"])(**fields)


def _class_named(name: str) -> type:
    if name not in _CLASSES:
        import_module("wearcast.models.own_trend")
        methods = import_module("wearcast.models.methods")
        for module in pkgutil.walk_packages(methods.__path__, f"{methods.__name__}."):
            import_module(module.name)
    if name not in _CLASSES:
        raise InputError(
            f"The model holds a part named {name!r} that this release does not know. Upgrade wearcast."
        )
    return _CLASSES[name]
