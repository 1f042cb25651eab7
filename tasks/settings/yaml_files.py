"""A YAML file as plain data, within the limits."""

import io
from copy import deepcopy
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.encoding import to_utf8
from wearcast.tasks.core.limits import MB, Limits
from wearcast.tasks.core.opening import reading

YAML_BYTES_PER_NODE = 10
YAML_DEPTH = 50


def load_yaml(path: Path, limits: Limits | None = None) -> Any:
    """Plain data from a YAML 1.2 file, measured before it is built."""
    limits = limits or Limits()
    with reading(path, "YAML"):
        if path.stat().st_size > max(MB, limits.yaml_nodes * YAML_BYTES_PER_NODE):
            raise limits.refusal("yaml_nodes", f"{path} holds {path.stat().st_size:,} bytes of YAML")
        try:
            text = to_utf8(path.read_bytes(), str(path), None, None).decode()
        except InputError:
            raise InputError(f"{path} is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
        return deepcopy(_parsed(_Document(text, limits, path)))


@dataclass(frozen=True)
class _Document:
    text: str
    limits: Limits
    path: Path = field(compare=False)  # only errors name it


@lru_cache(maxsize=16)
def _parsed(document: _Document) -> Any:
    """A run reads params.yaml several times, and parsing it takes longer than a small step."""
    from ruamel.yaml import YAML

    _measure_yaml(document.text, document.path, document.limits)
    return YAML(typ="safe", pure=True).load(_named(document.text, document.path))


def _named(text: str, path: Path) -> io.StringIO:
    """The parser's messages give the name of its stream."""
    stream = io.StringIO(text, newline=None)
    stream.name = path.name
    return stream


def _measure_yaml(text: str, path: Path, limits: Limits) -> None:
    """Count values as they would be with every alias expanded, without expanding any."""
    from ruamel.yaml import YAML, events

    total = 0
    anchored: dict[str | None, int] = {}
    unfinished: list[tuple[str | None, int]] = []
    for event in YAML(typ="safe", pure=True).parse(_named(text, path)):
        if isinstance(event, events.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in unfinished):
                raise InputError(f"{path}: the alias *{event.anchor} contains itself. Write the value out.")
            total += anchored.get(event.anchor, 1)
        elif isinstance(event, events.ScalarEvent):
            total += 1
        elif isinstance(event, events.CollectionStartEvent):
            unfinished.append((event.anchor, total))
            total += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = unfinished.pop()
            anchored[anchor] = total - before
        if total > limits.yaml_nodes:
            raise limits.refusal("yaml_nodes", f"{path} expands to {total:,} values or more")
        if len(unfinished) > YAML_DEPTH:
            raise InputError(f"{path} is nested more than {YAML_DEPTH} levels deep, which no setting is.")


def editing_yaml() -> Any:
    """Loads and writes params.yaml with its comments and quotes."""
    from ruamel.yaml import YAML

    yaml = YAML()
    yaml.preserve_quotes = True
    yaml.width = 4096
    yaml.representer.add_representer(
        type(None), lambda writer, _: writer.represent_scalar("tag:yaml.org,2002:null", "null")
    )
    return yaml
