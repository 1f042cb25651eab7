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
    weight: Floats  # the number of lives that the row stands for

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
        entry = np.zeros(len(end)) if entry is None else np.nan_to_num(entry).clip(0, end)
        # A failure that is on record though it was never watched did not have to last to get there.
        entry = np.where((failed > 0) & (entry == end), 0.0, entry)
        survived = end if survived is None else np.clip(survived, entry, end)
        weight = np.ones(len(end)) if weight is None else np.asarray(weight, float)
        return cls(entry, survived, end, failed.astype(float), weight)

    def __len__(self) -> int:
        return len(self.end)

    @property
    def failures(self) -> float:
        return float(self.weight @ self.failed)

    @property
    def lives(self) -> float:
        return float(self.weight.sum())

    def grouped(self) -> Records:
        """Equal rows as one, with their weights added."""
        table = np.column_stack([self.entry, self.survived, self.end, self.failed])
        distinct, group = np.unique(table, axis=0, return_inverse=True)
        entry, survived, end, failed = distinct.T.copy()
        return Records(entry, survived, end, failed, np.bincount(group, self.weight).astype(float))

    def quantiles(self, values: Floats, levels: Floats | float) -> Floats:
        """Of a value for each row, as if each row were repeated `weight` times."""
        order = np.argsort(values)
        after = np.cumsum(self.weight[order])
        first = after - self.weight[order]
        ranks = np.column_stack([first, np.maximum(after - 1, first)]).ravel()
        return np.interp(np.multiply(levels, ranks[-1]), ranks, np.repeat(values[order], 2))

    def rows(self, which: Bools | Ints) -> Records:
        return Records(*(getattr(self, field.name)[which] for field in fields(self)))

    def times(self, factor: Floats | float) -> Records:
        """On a clock that runs `factor` times as fast."""
        return replace(
            self, entry=self.entry * factor, survived=self.survived * factor, end=self.end * factor
        )
