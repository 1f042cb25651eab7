"""Each asset's condition straight from a dataset."""

import pandas as pd

from wearcast.models.core.errors import unknown_name
from wearcast.models.watch.columns import operating_conditions
from wearcast.models.watch.result import Condition
from wearcast.tasks.core.names import listed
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
    found = operating_conditions(sensors, None) if settings.model.conditions is None else []
    remark = f"Taken as operating conditions: {listed(found)}. To choose others, give --conditions."
    return worst_first(table), [remark] if found else []
