"""params.yaml into `Settings`, with every mistake named by its key."""

import dataclasses
from collections.abc import Iterator, Mapping
from datetime import date
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter, ValidationError

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.settings.yaml_files import load_yaml

# The readers' options carry the limits, which params.yaml states once, at its top level.
INHERITED = "data.limits"


def load_settings(path: Path) -> Settings:
    document = load_yaml(path)
    try:
        limits = _built(Limits, document.get("limits"), "limits.") if isinstance(document, dict) else None
        if limits not in (None, Limits()):
            document = load_yaml(path, limits)
        return settings_of(document)
    except InputError as mistake:
        raise InputError(f"{path}: {mistake}") from None


def settings_of(document: Mapping[str, Any]) -> Settings:
    """From plain data laid out like params.yaml."""
    settings = _built(Settings, document, "")
    return dataclasses.replace(settings, data=dataclasses.replace(settings.data, limits=settings.limits))


def setting_names(section: type = Settings, prefix: str = "") -> Iterator[str]:
    """Every key that takes a value, such as `model.filter.particles`."""
    for name, kinds in _keys(section, prefix).items():
        if inner := _section_among(kinds):
            yield from setting_names(inner, f"{prefix}{name}.")
        else:
            yield prefix + name


def _built(section: type, given: object, prefix: str) -> Any:
    given = _mapping(given, prefix)
    keys = _keys(section, prefix)
    for name in given:
        if name not in keys:
            raise _unknown_key(str(name), section, prefix)
    values = {}
    for field in dataclasses.fields(section):
        is_required = field.default is field.default_factory is dataclasses.MISSING
        if field.name in given:
            values[field.name] = _value(keys[field.name], given[field.name], prefix + field.name)
        elif is_required:
            raise InputError(f"{prefix}{field.name} is missing.")
    try:
        return section(**values)
    except InputError as mistake:
        if prefix in str(mistake):  # it names its key already
            raise
        raise InputError(f"under `{prefix[:-1]}`: {mistake}") from None


def _mapping(given: object, prefix: str) -> Mapping[Any, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{prefix[:-1] or 'The file'} must hold `key: value` lines, not {given!r}.")
    return given


def _value(kinds: tuple[Any, ...], value: object, key: str) -> Any:
    if value is None and type(None) in kinds:
        return None
    if inner := _section_among(kinds):
        return _built(inner, value, f"{key}.")
    if entry := _entry_section(kinds):
        entries = _mapping(value, f"{key}.")
        return {str(name): _built(entry, own, f"{key}.{name}.") for name, own in entries.items()}
    if isinstance(value, bool) and bool not in kinds:
        raise InputError(f"{key} cannot be {str(value).lower()}. To leave it unset, write null.")
    if isinstance(value, date):
        value = value.isoformat()
    if get_origin(kinds[0]) is tuple and not isinstance(value, list | tuple):
        value = [] if value is None else [value]
    complaints = []
    for kind in kinds:
        try:
            return _adapter(kind).validate_python(value)
        except ValidationError as error:
            complaints.append(error.errors()[0]["msg"])
    raise InputError(f"{key} cannot be {'null' if value is None else repr(value)}. {complaints[0]}.")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind, config={"coerce_numbers_to_str": True})


@cache
def _keys(section: type, prefix: str) -> dict[str, tuple[Any, ...]]:
    """Each key of a section, with the types that it accepts."""
    hints = get_type_hints(section)
    return {
        name: get_args(hints[name]) if isinstance(hints[name], UnionType) else (hints[name],)
        for name in (field.name for field in dataclasses.fields(section))
        if prefix + name != INHERITED
    }


def _section_among(kinds: tuple[Any, ...]) -> type | None:
    return next((kind for kind in kinds if isinstance(kind, type) and dataclasses.is_dataclass(kind)), None)


def _entry_section(kinds: tuple[Any, ...]) -> type | None:
    """The section that each entry holds, where the user names the entries, as under `kinds`."""
    return _section_among(get_args(kinds[0])) if get_origin(kinds[0]) is dict else None


def _unknown_key(name: str, section: type, prefix: str) -> InputError:
    """Suggests a key spelt alike in the same section, or one that belongs to another section."""
    siblings = list(_keys(section, prefix))
    homes: dict[str, str] = {}
    for setting in (*setting_names(section, prefix), *setting_names()):
        parts = setting.split(".")
        for depth, part in enumerate(parts, start=1):
            homes.setdefault(part, ".".join(parts[:depth]))
    homes |= {sibling: prefix + sibling for sibling in siblings}
    spelt = name.lower()
    nearest = (
        [spelt] if spelt in homes else get_close_matches(spelt, siblings) or get_close_matches(spelt, homes)
    )
    hint = f"Did you mean {homes[nearest[0]]}?" if nearest else f"Choose from: {', '.join(siblings)}."
    return InputError(f"there is no setting {prefix}{name}. {hint}")
