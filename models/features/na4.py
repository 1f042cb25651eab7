"""The one gear indicator that needs a life's earlier recordings."""

from collections.abc import Mapping

import numpy as np

from wearcast.models.core.arrays import Floats


def with_na4(columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """One life's columns, in order of time, with NA4 as it stood at each recording.

    NA4 is the residual's fourth moment over the square of its mean variance so far. So it goes on rising as
    damage spreads to many teeth, when a kurtosis falls back.
    """
    found = dict(columns)
    for stem in (name.removesuffix("na4") for name in columns if name.endswith("_na4")):
        if f"{stem}residual_rms" in columns and f"{stem}residual_kurtosis" in columns:
            variance = columns[f"{stem}residual_rms"] ** 2
            usual = np.nancumsum(variance) / np.cumsum(np.isfinite(variance)).clip(1)
            found[f"{stem}na4"] = columns[f"{stem}residual_kurtosis"] * (variance / usual.clip(1e-300)) ** 2
    return found
