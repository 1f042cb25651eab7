"""How long history's lives lasted from each level of wear, to steady a forecast from one window.

Early in a rise the window holds next to nothing of its shape, and the fitted model crawls to the threshold
or never gets there. So its forecast is averaged with those from history's wear and lifetimes, on a log
scale, each weighted by its precision.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import LEVELS, P05, P50, P95
from wearcast.models.core.storable import storable

WEARS = np.linspace(0, 1, 41)
POINTS = 200  # of each life
# Typical lives: what "now" and "never" count as on a log scale
SHORTEST = 0.002
LONGEST = 100.0
LONE_LIFE_SD = 0.5  # of the log time left, as if seen in one more life


@storable("precedent")
@dataclass(frozen=True)
class Precedent:
    mean: Floats  # of the log time left, at WEARS
    sd: Floats
    lives: int

    def pooled_with(self, rul: Floats, wear: float, by_age: Floats) -> tuple[Floats, float]:
        """The quantiles of the window's forecast and history's together, and history's share in them."""
        scores = special.stdtrit(self.lives + 1, LEVELS)
        by_wear = np.interp(wear, WEARS, self.mean) + np.interp(wear, WEARS, self.sd) * scores
        own = np.log(rul.clip(SHORTEST, LONGEST))
        by_age = np.log(by_age.clip(SHORTEST, LONGEST))
        if own[P95] < by_wear[P05]:  # history must not talk down a rise that is faster than any it saw
            return rul, 0.0
        logs = np.array([own, by_wear, by_age])
        weights = np.maximum(logs[:, P95] - logs[:, P05], 1e-6) ** -2
        # A model that levels off may have no spread at all, and age counts only while the wear bears it out.
        weights[0] *= np.isfinite(rul[P50])
        weights[2] *= np.exp(-0.5 * ((by_age[P50] - by_wear[P50]) / np.interp(wear, WEARS, self.sd)) ** 2)
        weights /= weights.sum()
        return np.exp(weights @ logs), float(1 - weights[0])


def fit_precedent(paths: list[tuple[Floats, Floats]], ends: Floats, noise: float) -> Precedent | None:
    """From the (time, wear) of lives that failed, and the sd of a reading of wear."""
    known = [(time, wear, end) for (time, wear), end in zip(paths, ends, strict=True) if len(time) > 1]
    known = [(time, wear, end) for time, wear, end in known if end > time[0]]
    if not known:
        return None
    wears = []
    logs = []
    for time, wear, end in known:
        ages = np.linspace(time[0], end, POINTS, endpoint=False)
        wears.append(np.interp(ages, time, wear))
        logs.append(np.log(np.maximum(end - ages, SHORTEST)))
    distance = ((np.concatenate(wears) - WEARS[:, None]) / max(noise, WEARS[1] / 2)) ** 2
    weights = np.exp(-0.5 * (distance - distance.min(axis=1, keepdims=True)))
    weights /= weights.sum(axis=1, keepdims=True)
    left = np.concatenate(logs)
    n = len(known)
    mean = weights @ left
    variance = np.sum(weights * (left - mean[:, None]) ** 2, axis=1)
    return Precedent(mean, np.sqrt((variance + LONE_LIFE_SD**2 / n**2) * (1 + 1 / n)), n)
