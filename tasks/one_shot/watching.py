"""Each asset's condition straight from a dataset."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wearcast.models.core.errors import unknown_name
from wearcast.models.core.lives import Life
from wearcast.models.watch.columns import operating_conditions
from wearcast.models.watch.result import Condition
from wearcast.tasks.core.names import find_column, listed, quoted
from wearcast.tasks.dataset.dataset import Dataset
from wearcast.tasks.dataset.lagging import lagging, longest_gap, silence_remarks
from wearcast.tasks.output.conditions import (
    accepted_age,
    check_velocity,
    condition_of,
    with_conditions,
    worst_first,
)
from wearcast.tasks.settings.params import Settings


def conditions_in(dataset: Dataset, settings: Settings) -> dict[str, Condition]:
    lives = {life.name: life for life in dataset.fleet}
    return {one.asset: condition_of(one, lives.get(one.asset), settings) for one in dataset.assets("fleet")}


def watch_dataset(dataset: Dataset, settings: Settings) -> tuple[pd.DataFrame, list[str]]:
    """The table, and remarks on how it was made."""
    assets, options = dataset.assets("fleet"), settings.evaluate.watch
    sensors = list(dict.fromkeys(name for life in dataset.fleet for name in life.sensors))
    check_velocity(sensors, settings)
    ages = {asset.asset: float("nan") if asset.last_time is None else asset.last_time for asset in assets}
    for name in options.accepted.keys() - ages.keys():
        raise unknown_name("asset to accept", name, list(ages)[:1000])
    for asset in assets:
        accepted_age(asset, settings)
    gaps = {life.name: longest_gap(life) for life in dataset.fleet}
    silent = silence_remarks(assets, lagging(assets, ages, gaps, settings.evaluate.silent_after_hours))
    table = pd.DataFrame({"asset": list(ages), "time": list(ages.values())})
    table = with_conditions(table, assets, conditions_in(dataset, settings), settings)
    table["note"] = ["; ".join(filter(None, (silent.get(asset.asset), asset.note))) for asset in assets]
    if dataset.plan.by:
        table["kind"] = [asset.kind or "" for asset in assets]
    return worst_first(table), _condition_remarks(dataset, sensors, settings.model.conditions)


def _condition_remarks(dataset: Dataset, sensors: list[str], named: Sequence[str] | None) -> list[str]:
    """Which columns were taken for operating conditions, or which of the `named` ones have no effect."""
    if named is None:
        found = operating_conditions(sensors, None)
        remark = f"Taken as operating conditions: {listed(found)}. To choose others, give --conditions."
        return [remark] if found else []
    return [
        f"warning: the operating condition {quoted(name)} has no effect: it never changes within an asset."
        for name in named
        if not any(_varies(life, find_column(name, sensors)) for life in dataset.fleet)
    ]


def _varies(life: Life, column: str | None) -> bool:
    values = life.matrix([column or ""])
    return len(np.unique(values[np.isfinite(values)])) > 1
