"""Fitted objects as JSON plus named arrays, so that nothing is ever pickled.

The name given to `@storable` and the keys of the dataclass's fields are the stored format: keep them, give
any new field a default, and list a new class in prognosis/unpacking.py.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from wearcast.models.core.errors import InputError

if TYPE_CHECKING:  # the options import this module, and `--help` must not wait for numpy
    from wearcast.models.core.arrays import Arrays

Class = TypeVar("Class", bound=type)
CLASSES: dict[str, type] = {}
_NAMES: dict[type, str] = {}
_KEYS: dict[type, dict[str, str]] = {}


def storable(name: str, **stored_as: str) -> Callable[[Class], Class]:
    """Register a dataclass under a lasting name. Its sequences load back as tuples.

    `stored_as` gives the lasting key of each field that has been renamed.
    """

    def register(cls: Class) -> Class:
        CLASSES[name] = cls
        _NAMES[cls] = name
        _KEYS[cls] = stored_as
        return cls

    return register


def attribute_names(cls: type) -> dict[str, str]:
    """By stored key."""
    return {_KEYS[cls].get(field.name, field.name): field.name for field in dataclasses.fields(cls)}


def pack(fitted: object, convert: Callable[[Any], Any] = lambda value: value) -> tuple[Any, Arrays]:
    """A JSON-ready description, and the arrays that it refers to. `convert` gets any unknown object."""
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
        if type(value) not in _NAMES and type(value := convert(value)) not in _NAMES:
            raise InputError(f"A {type(value).__name__} cannot be stored: it is not a @storable dataclass.")
        fields = {key: describe(getattr(value, name)) for key, name in attribute_names(type(value)).items()}
        return {"class": _NAMES[type(value)], "fields": fields}

    return describe(fitted), arrays
