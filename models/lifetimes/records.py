"""What is known of each life's length."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.storable import storable


@storable("life-records")
@dataclass(frozen=True)
class Records:
    """A life was watched from `entry`, still worked at `survived`, and had ended by `end`."""

    entry: Floats  # 0 unless it is on record only because it lasted that long
    survived: Floats  # equals `end` unless a failure was found late
    end: Floats
    failed: Floats  # 1 or 0; a share where the failure may belong to another risk
    weight: Floats

    @classmethod
    def of(
        cls,
        end: Floats,
        failed: Bools | Floats,
        entry: Floats | None = None,
        survived: Floats | None = None,
        weight: Floats | None = None,
    ) -> Records:
        end = np.maximum(end, 1e-9 * (np.max(end, initial=0) or 1))
        survived = end if survived is None else np.minimum(survived, end)
        entry = np.zeros(len(end)) if entry is None else np.where(entry < survived, entry, 0.0)
        return cls(
            entry, survived, end, failed.astype(float), np.ones(len(end)) if weight is None else weight
        )

    def __len__(self) -> int:
        return len(self.end)

    @property
    def failures(self) -> float:
        return float(self.weight @ self.failed)

    def rows(self, which: Bools | Ints) -> Records:
        return Records(*(getattr(self, field.name)[which] for field in fields(self)))

    def times(self, factor: Floats | float) -> Records:
        """On a clock that runs `factor` times as fast."""
        return replace(
            self, entry=self.entry * factor, survived=self.survived * factor, end=self.end * factor
        )
