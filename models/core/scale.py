"""Standard units: time in typical lives, and wear that rises from 0 when new to 1 at failure.

Every method works in these, so that none depends on the user's units or on which way wear runs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.copies import replace_fields
from wearcast.models.core.lives import Life
from wearcast.models.core.storable import storable

GRID = 2.0**30


@storable("scale")
@dataclass(frozen=True)
class Scale:
    time_unit: float = 1.0
    wear_start: float = 0.0
    wear_span: float = 1.0  # threshold minus start; negative where wear falls

    def standard(self, life: Life) -> Life:
        wear = settled((life.wear - self.wear_start) / self.wear_span)
        end = None if life.end is None else float(self.standard_time(np.asarray(life.end)))
        return replace_fields(life, time=self.standard_time(life.time), wear=wear, end=end)

    def standard_time(self, time: Floats) -> Floats:
        return settled(time / self.time_unit)

    def user_wear(self, wear: Floats) -> Floats:
        return self.wear_start + self.wear_span * wear


def settled(values: Floats) -> Floats:
    """Round off the last bits, which differ between units and which resampling would amplify."""
    return np.rint(values * GRID) / GRID
