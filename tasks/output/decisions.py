"""Decisions as columns of the forecast table."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import Forecast
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.replacement import best_fixed_interval, best_replacement
from wearcast.models.decisions.spares import Spares, spares_needed
from wearcast.models.lifetimes.distribution import LifeDistribution


def with_decisions(
    table: pd.DataFrame,
    forecasts: Sequence[Forecast],
    costs: Costs,
    lifetimes: Floats | Sequence[float] = (),
    next_life: LifeDistribution | None = None,
) -> pd.DataFrame:
    """Add `replace_in` and `order_in`, both counted from the last reading, if `costs` has prices.

    `lifetimes` are those of history's failures. With `next_life`, they set what a unit of time in service is
    worth.
    """
    if not costs.priced:
        return table
    fleet = best_fixed_interval(np.asarray(lifetimes, dtype=np.float64), costs, next_life)
    waits = {f.asset: best_replacement(f.rul, f.time, costs, fleet) for f in forecasts}
    replace_in = np.array([waits[asset] for asset in table["asset"]], dtype=np.float64)
    return table.assign(replace_in=replace_in, order_in=np.maximum(replace_in - costs.lead_time, 0))


def spares_for(table: pd.DataFrame, costs: Costs) -> Spares:
    """The spares that a forecast table calls for within its horizon.

    An asset planned for replacement within the horizon takes a spare whether it fails first or not.
    """
    certain = table["status"] == "failed"
    if "replace_in" in table:
        certain |= table["replace_in"] <= table["horizon"]
    probabilities = table["p_fail"].mask(certain, 1.0).to_numpy(np.float64)
    return spares_needed(probabilities, costs.service_level, costs.stock)


def spares_lines(table: pd.DataFrame, costs_for: Callable[[str], Costs]) -> list[str]:
    """A sentence for each kind, since one is no spare for another."""
    lines = []
    for kind, own in table.groupby("kind") if "kind" in table else [("", table)]:
        spares = spares_for(own, costs_for(str(kind)))
        line = f"Spares of {kind}" if kind else "Spares"
        line += f" for the horizon, at a {100 * spares.service_level:.6g}% service level: {spares.needed:,}"
        if spares.uncounted:
            line += f", not counting the {spares.uncounted:,} with no forecast"
        if spares.stock is not None:
            line += f". In stock: {spares.stock:,}; to order: {spares.to_order:,}"
        lines.append(f"{line}.")
    return lines
