"""Set a wild reading aside, using only the past. The next reading confirms a step if it was one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools, Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable

WEAR_JUMP = 0.25  # of the way from new to failed
STEEPEST = 5.0  # times the mean rate of wear


@storable("screen")
@dataclass(frozen=True)
class Screen:
    """A value is wild when it is too far from both of the two before it."""

    columns: tuple[str, ...]
    centres: Floats
    ranges: Floats  # half as wide again as all history of each column; a larger jump is always too far
    jumps: Floats  # too far between readings that are close in time
    wear_jump: float = WEAR_JUMP

    def apply(self, life: Life, recent: Arrays | None) -> tuple[Life, Arrays, Bools]:
        recent = recent or {
            "sensors": np.full((2, len(self.columns)), np.nan),
            "wear": np.full((2, 2), np.nan),
            "time": np.zeros(2),
        }
        wear, seen, outlier = self._wear(life, recent["wear"])
        recent = recent | {"wear": seen}
        sensors = life.sensors
        if self.columns:
            values, recent, sensor_outliers = self._sensors(life, recent)
            sensors = {**sensors, **dict(zip(self.columns, values.T, strict=True))}
            outlier = outlier | sensor_outliers
        return replace(life, wear=wear, sensors=sensors), recent, outlier

    def _wear(self, life: Life, recent: Floats) -> tuple[Floats, Floats, Bools]:
        known = np.isfinite(life.wear)
        outlier = np.zeros(len(life), bool)
        seen = np.vstack([recent, np.column_stack([life.time[known], life.wear[known]])])
        time, wear = seen.T
        jump = np.fmin(
            *(np.abs(wear[2:] - wear[k : k - 2]) - STEEPEST * (time[2:] - time[k : k - 2]) for k in (0, 1))
        )
        outlier[known] = np.where(np.isnan(jump), np.abs(wear[2:]) - 2, jump) > self.wear_jump
        return np.where(outlier | ~known, np.nan, life.wear), seen[-2:], outlier

    def _sensors(self, life: Life, recent: Arrays) -> tuple[Floats, Arrays, Bools]:
        values = np.vstack([recent["sensors"], life.matrix(self.columns)])
        times = np.append(recent["time"], life.time)
        values[np.isinf(values)] = np.nan
        jump = np.fmin(np.abs(values[2:] - values[1:-1]), np.abs(values[2:] - values[:-2]))
        drift = (
            STEEPEST * (times[2:] - times[:-2])[:, None] * np.where(np.isinf(self.ranges), 0, self.ranges) / 3
        )
        far_out = np.abs(values[2:] - self.centres) > 2 * self.ranges
        outlier = np.where(np.isnan(jump), far_out, jump > np.minimum(self.jumps + drift, self.ranges))
        return (
            np.where(outlier, np.nan, values[2:]),
            recent | {"sensors": values[-2:], "time": times[-2:]},
            outlier.any(axis=1),
        )

    def is_novel(self, recent: Arrays, columns: Sequence[str]) -> bool:
        """Whether the last two readings both lie well outside history: in many sensors, or far out in one."""
        if not columns:
            return False
        read = np.isin(self.columns, columns)
        distance = np.nan_to_num(np.abs(recent["sensors"] - self.centres).min(axis=0) / self.ranges)[read]
        return bool(read.any() and (np.mean(distance > 0.6) > 0.2 or distance.max() > 3))
