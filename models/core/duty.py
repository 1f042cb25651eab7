"""The inputs that drive a law, such as load and speed: as recorded, and as planned."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.paths import carried_forward

_LAST, _AREA, _SPAN, _TIME = range(4)


@dataclass(frozen=True)
class Duty:
    """A plan: from `after[k]` past the last reading onward, each column holds `values[column][k]`.

    Before the first entry, and where a value is NaN, the asset's mean so far holds.
    """

    after: Floats
    values: Mapping[str, Floats]
    relative: tuple[str, ...] = ()  # columns whose values are shares of the asset's mean so far

    def planned(self, name: str, mean: float) -> Floats:
        return np.asarray(self.values[name], float) * (mean if name in self.relative else 1)

    def entries(self, time_unit: float) -> Arrays:
        """The plan as entries of a forecaster's state."""
        after = np.asarray(self.after, float) / time_unit
        return {
            f"planned:{name}": np.array([after, values, np.full(len(after), name in self.relative)], float)
            for name, values in self.values.items()
        }


def inputs_seen(default: Mapping[str, float], readings: Life, seen: Floats | None) -> tuple[Floats, Floats]:
    """The inputs over the gap before each reading, a missing one carried forward; and the running record."""
    seen = np.zeros((4, len(default))) if seen is None else seen.copy()
    if not default or not len(readings):
        return np.empty((len(readings), len(default))), seen
    last = np.where(seen[_SPAN] > 0, seen[_LAST], list(default.values()))
    values = carried_forward(readings.matrix(list(default)), last)
    gaps = np.maximum(np.diff(readings.time, prepend=seen[_TIME, 0]), 1e-12)[:, None] * np.ones(len(default))
    seen[_AREA] = np.cumsum(np.vstack([seen[_AREA], gaps * values]), axis=0)[-1]
    seen[_SPAN] = np.cumsum(np.vstack([seen[_SPAN], gaps]), axis=0)[-1]
    seen[_LAST], seen[_TIME] = values[-1], readings.time[-1]
    return values, seen


def inputs_ahead(default: Mapping[str, float], state: Arrays, ahead: Floats) -> Floats:
    """The inputs over each step of `ahead`: as planned, else the asset's mean so far."""
    inputs = np.empty((len(ahead) - 1, len(default)))
    seen = state["inputs"]
    for k, (name, value) in enumerate(default.items()):
        mean = seen[_AREA, k] / seen[_SPAN, k] if seen[_SPAN, k] > 0 else value
        after, planned, is_share = state.get(f"planned:{name}", np.empty((3, 0)))
        values = np.append(mean, np.where(np.isnan(planned), mean, planned * np.where(is_share, mean, 1)))
        inputs[:, k] = values[np.searchsorted(after, (ahead[:-1] + ahead[1:]) / 2, side="right")]
    return inputs
