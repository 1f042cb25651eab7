"""The unit and the basis in which age is counted, and the units of the readings at those ages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from wearcast.tasks.settings.reading import SECONDS_IN


@dataclass(frozen=True)
class Ages:
    """None is what the records do not say."""

    unit: str | None = None
    basis: str | None = None  # calendar, running or counter
    reading_units: Mapping[str, str] = field(default_factory=dict)  # by `column_key`, where stated

    def __str__(self) -> str:
        unit = self.unit or "time"
        return f"{unit} on a counter" if self.basis == "counter" else f"{self.basis or ''} {unit}".strip()

    def factor_to(self, other: Ages) -> float | None:
        """What to multiply such ages by, for ages of the `other` sort. None if there is no such number."""
        if self.basis and other.basis and self.basis != other.basis:
            return None
        if not (self.unit and other.unit) or self.unit == other.unit:
            return 1.0
        if self.unit in SECONDS_IN and other.unit in SECONDS_IN:
            return SECONDS_IN[self.unit] / SECONDS_IN[other.unit]
        return None
