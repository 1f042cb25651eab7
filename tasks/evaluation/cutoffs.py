"""`--as-of`: an age that holds for every asset, or a date that is a different age for each."""

from collections.abc import Sequence
from contextlib import suppress
from math import inf, isnan

from wearcast.tasks.dataset.moments import age_on
from wearcast.tasks.store.assets import Asset


def cutoff_ages(assets: Sequence[Asset], as_of: float | str | None, timezone: str | None) -> dict[str, float]:
    """The latest age of each asset that a forecast may use."""
    if as_of is None:
        return {asset.asset: inf for asset in assets}
    with suppress(ValueError):
        if not isnan(age := float(as_of)):
            return {asset.asset: age for asset in assets}
    return {asset.asset: age_on(str(as_of), asset, timezone, "as_of (--as-of)") for asset in assets}
