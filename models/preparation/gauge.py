"""How much rougher an asset's wear readings are than history's, learned from its own past."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.copies import replace_fields
from wearcast.models.core.kernels import kernel
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable

EXTRA_NOISE = "(extra noise of the wear)"  # the column that carries it to the methods, as an sd
BEYOND_HISTORY = 1.25
ROUGH = 0.011  # from this much extra noise, the forecast says so
MEMORY = 40  # readings
UNTRIED_SD = 0.01  # of the first two readings, whose roughness cannot be seen yet
COUNT, TIME_BEFORE, WEAR_BEFORE, TIME, WEAR, MEAN_MISS, EXTRA = range(7)


@storable("gauge")
@dataclass(frozen=True)
class Gauge:
    roughest: float  # sd, of the lives in history

    def apply(self, life: Life, running_state: Floats | None) -> tuple[Life, Floats]:
        running_state = np.zeros(EXTRA + 1) if running_state is None else running_state.copy()
        extra = np.zeros(len(life))
        _follow(np.array(life.time), np.array(life.wear), self.roughest, running_state, extra)
        return replace_fields(life, sensors={**life.sensors, EXTRA_NOISE: extra}), running_state


def fit_gauge(lives: Sequence[Life]) -> Gauge:
    """From lives in standard units."""
    sample = lives[:: len(lives) // 200 + 1]
    sds = [Gauge(0.0).apply(life, None)[0].sensors[EXTRA_NOISE][2:].max(initial=0) for life in sample]
    return Gauge(max(BEYOND_HISTORY * float(np.quantile(sds, 0.95, method="higher")), 0.002))


@kernel
def _follow(time: Floats, wear: Floats, roughest: float, running_state: Floats, extra: Floats) -> None:
    """Each reading's miss of the line through its neighbours shows the noise, whatever the trend."""
    for k in range(time.size):
        if not np.isnan(wear[k]):
            running_state[COUNT] += 1
            if running_state[COUNT] >= 3:
                share = (running_state[TIME] - running_state[TIME_BEFORE]) / max(
                    time[k] - running_state[TIME_BEFORE], 1e-300
                )
                miss = abs(running_state[WEAR] - (1 - share) * running_state[WEAR_BEFORE] - share * wear[k])
                miss *= np.sqrt(np.pi / 2 / (1 + share**2 + (1 - share) ** 2))
                if running_state[COUNT] > 6:  # a step is no noise
                    miss = min(miss, 4 * max(running_state[MEAN_MISS], roughest / 2))
                running_state[MEAN_MISS] += (miss - running_state[MEAN_MISS]) / min(
                    running_state[COUNT] - 2, MEMORY
                )
                running_state[EXTRA] = np.sqrt(max(running_state[MEAN_MISS] ** 2 - roughest**2, 0.0))
            running_state[TIME_BEFORE], running_state[WEAR_BEFORE] = running_state[TIME], running_state[WEAR]
            running_state[TIME], running_state[WEAR] = time[k], wear[k]
        extra[k] = running_state[EXTRA] if running_state[COUNT] >= 3 else UNTRIED_SD
