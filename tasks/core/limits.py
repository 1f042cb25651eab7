"""Limits, far above real use, that turn a runaway file or setting into a quick, clear refusal."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from wearcast.models.core.errors import InputError

if TYPE_CHECKING:
    from wearcast.models.core.options.core import FilterOptions

MB = 2**20
# Small files of repeated values compress a thousandfold, so the ratio counts only above this size.
ALWAYS_UNPACKED = 128 * MB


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
