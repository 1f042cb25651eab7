"""Settings as nested dicts, laid out like params.yaml, of which a later one wins over an earlier."""

import dataclasses
from collections.abc import Mapping
from typing import Any

Nested = Mapping[str, Any]


def layered(*layers: Nested | None) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for layer in layers:
        for key, value in (layer or {}).items():
            is_section = isinstance(value, Mapping) and isinstance(merged.get(key, {}), Mapping)
            merged[key] = layered(merged.get(key), value) if is_section else value
    return merged


def given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def changes_in(section: Any) -> dict[str, Any]:
    """The fields of an options object that are off their defaults."""
    changes = {}
    for field in dataclasses.fields(section):
        value = getattr(section, field.name)
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if value != default:
            changes[field.name] = _as_changes(value)
    return changes


def _as_changes(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_changes(entry) for name, entry in value.items()}
    return changes_in(value) if dataclasses.is_dataclass(value) else value
