"""A rehearsal: the first share of a recorded life, forecast as if it were still running."""

from dataclasses import replace

import numpy as np

from wearcast.models.core.forecast import P05, P95, Forecast
from wearcast.models.core.lives import Life
from wearcast.models.preparation.endings import endings
from wearcast.tasks.dataset.assets import Asset


def cut_short(
    asset: Asset, life: Life, share: float, threshold: float | None, is_unfailed: bool
) -> tuple[Asset, Life]:
    """The asset keeps how its life really ended, by the rule that history's lives do. No model sees that."""
    whole = replace(life, outcome="suspended", end=float(life.time[-1])) if is_unfailed else life
    (end,), (failed,) = endings([whole], threshold)
    note = f"a rehearsal: cut short from a record that runs to {life.time[-1]:.6g}"
    kept = max(int(np.searchsorted(life.time, share * life.time[-1], side="right")), 1)
    return replace(asset, note=note, true_end=float(end), truly_failed=bool(failed)), life.rows(slice(kept))


def verdict(asset: Asset, forecast: Forecast) -> str | None:
    """Whether the truth fell in the interval."""
    low, high = forecast.rul[[P05, P95]]
    if asset.true_end is None or np.isnan(low):
        return None
    left = asset.true_end - forecast.time
    if not asset.truly_failed:
        finding = "beyond the 90% interval" if left > high else "which cannot tell whether the interval held"
        return f"in truth it ran at least {max(left, 0):.4g} more, {finding}"
    if left <= 0:
        return f"in truth it had already failed, at {asset.true_end:.4g}"
    place = "sooner than" if left < low else "later than" if left > high else "inside"
    return f"in truth it failed after {left:.4g} more, {place} the 90% interval"
