"""One asset's readings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.copies import amended

Outcome = Literal["failed", "suspended"]


@dataclass(frozen=True)
class Life:
    """Readings in order of time. `wear` and each sensor match `time` in length; NaN is a missing reading.

    `outcome` and `end` hold a recorded life event. Without one, a history life fails where it crosses the
    threshold, or at its last reading when there is no threshold. `time` is age since installation, so a first
    reading need not be of a new asset.
    """

    name: str
    time: Floats
    wear: Floats
    sensors: Mapping[str, Floats] = field(default_factory=dict)
    outcome: Outcome | None = None
    end: float | None = None
    mode: str | None = None  # of the failure
    last_working: float | None = None  # where a failure was only found at `end`: it came after this age
    attributes: Mapping[str, str] = field(default_factory=dict)  # categories, such as make or material

    def __len__(self) -> int:
        return len(self.time)

    def rows(self, which: slice | Bools | Ints) -> Life:
        """Some of the readings, with no word of how the life ended."""
        sensors = {name: values[which] for name, values in self.sensors.items()}
        return Life(self.name, self.time[which], self.wear[which], sensors, attributes=self.attributes)

    def until(self, time: float) -> Life:
        return self.rows(slice(self.time.searchsorted(time, "right")))

    def after(self, time: float) -> Life:
        return self.rows(slice(self.time.searchsorted(time, "right"), None))

    def without_wear(self) -> Life:
        return amended(self, wear=np.full(len(self), np.nan))

    def interpolated_wear(self) -> Floats:
        """Wear at every reading between the first and last measurements. Uses the future: history only."""
        known = np.isfinite(self.wear)
        if not known.any():
            return self.wear
        return np.interp(self.time, self.time[known], self.wear[known], left=np.nan, right=np.nan)

    def matrix(self, columns: Sequence[str]) -> Floats:
        """Shape (readings, columns). A column that this life lacks is NaN."""
        values = np.empty((len(self.time), len(columns)))
        for k, name in enumerate(columns):
            values[:, k] = self.sensors.get(name, np.nan)
        return values
