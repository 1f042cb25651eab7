"""One asset's readings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints, Words
from wearcast.models.core.copies import replace_fields
from wearcast.models.core.regimes import codes_in_words

Outcome = Literal["failed", "suspended"]


@dataclass(frozen=True)
class Position:
    """The place in a machine where a part is fitted, and what the machine ran before that part."""

    name: str  # shared by the parts that follow each other there
    number: int  # counts them
    is_component: bool  # its machine has other parts, which show in the same sensors
    mix: Mapping[str, Mapping[str, float]]  # by column of regimes and by word, the share of the readings
    lives_in_mix: int  # how many earlier parts that covers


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
    regimes: Mapping[str, Words] = field(default_factory=dict)  # a word for each reading, such as a programme
    position: Position | None = None

    def __len__(self) -> int:
        return len(self.time)

    def rows(self, which: slice | Bools | Ints) -> Life:
        """Some of the readings, with no word of how the life ended."""
        sensors = {name: values[which] for name, values in self.sensors.items()}
        return Life(
            name=self.name,
            time=self.time[which],
            wear=self.wear[which],
            sensors=sensors,
            attributes=self.attributes,
            regimes={name: words[which] for name, words in self.regimes.items()},
            position=self.position,
        )

    def words(self, name: str) -> Words:
        """A column of words or codes, at each reading. Where it is not known, it is ''."""
        if name in self.regimes:
            return self.regimes[name]
        if name in self.sensors:
            return codes_in_words(self.sensors[name])
        return np.full(len(self), self.attributes.get(name, ""))

    def until(self, time: float) -> Life:
        return self.rows(slice(self.time.searchsorted(time, "right")))

    def after(self, time: float) -> Life:
        return self.rows(slice(self.time.searchsorted(time, "right"), None))

    def without_wear(self) -> Life:
        return replace_fields(self, wear=np.full(len(self), np.nan))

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
