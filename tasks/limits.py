"""Limits, far above real use, that turn a runaway file or setting into a quick, clear refusal."""

import io
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearcast.models.errors import InputError

if TYPE_CHECKING:
    from wearcast.models.options.core import FilterOptions

MB = 2**20
# Small files of repeated values compress a thousandfold, so the ratio counts only above this size.
ALWAYS_UNPACKED = 128 * MB
YAML_BYTES_PER_NODE = 10
YAML_DEPTH = 50


@dataclass(frozen=True)
class Limits:
    file_mb: int = 2048  # one file, also once unpacked
    expansion: int = 200  # unpacked size over packed size
    columns: int = 20_000
    particles: int = 1_000_000
    forecast_steps: int = 100_000
    yaml_nodes: int = 100_000  # values in a settings file, with aliases expanded

    def __post_init__(self) -> None:
        for limit in fields(self):
            if getattr(self, limit.name) < 1:
                raise InputError(f"limits.{limit.name} must be at least 1.")

    def refusal(self, name: str, cause: str) -> InputError:
        return InputError(
            f"{cause}, over the limit ({name} = {getattr(self, name):,}). "
            f"If that is intended, raise limits.{name} (--limit {name}=N)."
        )

    def check_size(self, what: object, size: int) -> None:
        if size > self.file_mb * MB:
            raise self.refusal("file_mb", f"{what} holds {size / MB:,.0f} MB or more")

    def check_expansion(self, what: object, packed: int, unpacked: int) -> None:
        if unpacked > max(ALWAYS_UNPACKED, packed * self.expansion):
            ratio = unpacked // max(packed, 1)
            raise self.refusal("expansion", f"{what} unpacks to {ratio:,} times its size or more")

    def check_unpacked(self, what: object, packed: int, unpacked: int) -> None:
        """For content that must fit in memory at once."""
        self.check_expansion(what, packed, unpacked)
        self.check_size(what, unpacked)

    def check_columns(self, what: object, count: int) -> None:
        if count > self.columns:
            raise self.refusal("columns", f"{what} has {count:,} columns")

    def check_filter(self, options: "FilterOptions") -> None:
        for name in ("particles", "forecast_steps"):
            if getattr(options, name) > getattr(self, name):
                raise self.refusal(name, f"filter.{name} is {getattr(options, name):,}")


def load_yaml(path: Path, limits: Limits | None = None) -> Any:
    """Plain data from a YAML 1.2 file, measured before it is built."""
    from ruamel.yaml import YAML

    from wearcast.tasks.readers.encoding import to_utf8
    from wearcast.tasks.readers.opening import reading

    limits = limits or Limits()
    with reading(path, "YAML"):
        if path.stat().st_size > max(MB, limits.yaml_nodes * YAML_BYTES_PER_NODE):
            raise limits.refusal("yaml_nodes", f"{path} holds {path.stat().st_size:,} bytes of YAML")
        try:
            text = to_utf8(path.read_bytes(), str(path), None, None).decode()
        except InputError:
            raise InputError(f"{path} is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
        _measure_yaml(text, path, limits)
        return YAML(typ="safe", pure=True).load(_named(text, path))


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
