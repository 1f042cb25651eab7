"""The columns that tell whether each asset has changed, alone or beside its forecast."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.lives import Life
from wearcast.models.watch.headings import heading
from wearcast.models.watch.result import CONDITIONS, WATCH, Condition
from wearcast.tasks.core.names import find_column, quoted
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.moments import age_on, date_of
from wearcast.tasks.output.forecast_table import most_urgent_first
from wearcast.tasks.settings.params import Settings


def condition_of(asset: Asset, life: Life | None, settings: Settings, until: float = inf) -> Condition:
    """From the readings that the age `until` has left in `life`."""
    from wearcast.models.watch.condition import watch_life  # `status` must not wait for the kernels

    if life is None or not len(life):
        return Condition("learning", signs=asset.problem or "it has no readings")
    options, named, columns = settings.evaluate.watch, settings.model.conditions, list(life.sensors)
    if named is not None:
        named = tuple(filter(None, (find_column(name, columns) for name in named)))
    if options.velocity:
        options = replace(options, velocity=tuple(find_column(n, columns) or n for n in options.velocity))
    try:
        start = accepted_age(asset, settings)
    except InputError as cause:  # a mistyped date costs no forecast, and must not pass for normal
        return Condition("learning", signs=str(cause))
    return watch_life(life, options, named, start if start <= until else -inf)


def accepted_age(asset: Asset, settings: Settings) -> float:
    """After which its normal begins. An acceptance from before its present life comes out below 0."""
    when = settings.evaluate.watch.accepted.get(asset.asset)
    if when is None:
        return -inf
    try:
        number = float(when)
    except ValueError:
        what = f"The time accepted for {quoted(asset.asset)}"
        return age_on(str(when), asset, settings.data.timezone, what)
    return asset.age_at(number) if asset.clock == "age" else number


def check_velocity(sensors: Collection[str], settings: Settings) -> None:
    """Zones that have nothing to judge would pass for zones that are kept."""
    options = settings.evaluate.watch
    for name in options.velocity:
        if not find_column(name, list(sensors)):
            raise unknown_name("column of velocity", name, sensors)
    if options.zones and not options.velocity and not any(heading(name).is_velocity for name in sensors):
        raise InputError(
            "The zones have no velocity to judge. Name it with --velocity (evaluate.watch.velocity), "
            "or give the unit of the recordings with --acceleration (features.acceleration_unit)."
        )


def with_conditions(
    table: pd.DataFrame, assets: Sequence[Asset], conditions: Mapping[str, Condition], settings: Settings
) -> pd.DataFrame:
    """An asset that `conditions` lacks gets empty cells."""
    rows, options = [conditions.get(name, Condition("")) for name in table["asset"]], settings.evaluate.watch
    names = ["condition", "since", "signs"]
    if options.zones or options.velocity or settings.features.acceleration_unit:
        names += ["velocity_rms", "zone"]
    types = {name: float if name in ("since", "velocity_rms") else "str" for name in names}
    table = table.assign(
        **{name: pd.Series([getattr(row, name) for row in rows], table.index, types[name]) for name in names}
    )
    dated = {asset.asset: asset for asset in assets if asset.clock != "age"}
    if not dated:
        return table
    return table.assign(
        since_date=[
            date_of(dated[name].file_time(age), dated[name], settings.data.timezone)
            if name in dated and not np.isnan(age)
            else ""
            for name, age in zip(table["asset"], table["since"], strict=True)
        ]
    )


def worst_first(table: pd.DataFrame) -> pd.DataFrame:
    order = table["condition"].map({name: rank for rank, name in enumerate(CONDITIONS)})
    return table.iloc[np.argsort(order.to_numpy(float), kind="stable")].reset_index(drop=True)


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Most urgent first, and those with no forecast in the order of their conditions."""
    table = most_urgent_first(table)
    places = np.flatnonzero(table["status"] == "unknown")
    order = np.arange(len(table))
    order[places] = worst_first(table[["condition"]].assign(place=order).iloc[places])["place"]
    return table.iloc[order].reset_index(drop=True)


def is_watched(table: pd.DataFrame) -> bool:
    """Whether no asset has a model to forecast it."""
    return bool(len(table) and "method" in table and (table["method"] == WATCH).all())


def unexplained(table: pd.DataFrame, alarms_in: Sequence[str] = ()) -> pd.DataFrame:
    """Worst first: those that changed though no forecast calls for action, and alarms in these statuses."""
    if "condition" not in table:  # a table of the first release
        return table.head(0)
    has_changed = table["condition"].isin(["alarm", "changed"])
    is_alarm = (table["condition"] == "alarm") & table["status"].isin(alarms_in)
    return worst_first(table[has_changed & table["status"].isin(["ok", "unknown"]) | is_alarm])
