"""The columns that tell whether each asset has changed, alone or beside its forecast."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.lives import Life
from wearcast.models.core.regimes import is_regime_heading
from wearcast.models.watch.headings import heading
from wearcast.models.watch.result import CONDITIONS, WATCH, Condition, Standing
from wearcast.models.watch.wording import plain_number
from wearcast.tasks.core.names import find_column, quoted
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.moments import age_on, date_of
from wearcast.tasks.output.forecast_table import most_urgent_first
from wearcast.tasks.settings.params import Settings

if TYPE_CHECKING:
    from wearcast.models.preparation.symptoms import Symptoms


def condition_of(
    asset: Asset,
    life: Life | None,
    settings: Settings,
    until: float = inf,
    symptoms: "Symptoms | None" = None,
) -> Condition:
    """From the readings that the age `until` has left in `life`."""
    # `status` must not wait for the kernels.
    from wearcast.models.preparation.dropouts import few
    from wearcast.models.watch.condition import watch_life

    if asset.is_down:
        return Condition("")
    if life is None or not len(life):
        return Condition(
            "unknown" if asset.problem else "learning", signs=asset.problem or "it has no readings"
        )
    options = settings.evaluate.watch
    named = settings.model.conditions
    columns = list(life.sensors)
    if named is not None:
        named = tuple(filter(None, (find_column(name, [*columns, *life.regimes]) for name in named)))
    chosen = settings.for_kind(asset.kind or "").model.selection.sensors
    life, named = _with_own_sensors(life, named, chosen, symptoms)
    if options.velocity:
        options = replace(options, velocity=tuple(find_column(n, columns) or n for n in options.velocity))
    try:
        start = accepted_age(asset, settings)
    except InputError as cause:  # a mistyped date costs no forecast, and must not pass for normal
        return Condition("unknown", signs=str(cause))
    found = watch_life(life, options, named, start if start <= until else -inf)
    if found.repair is None:
        return found
    age, sensors = found.repair
    when = (
        f"at age {plain_number(age, 6)}"
        if asset.clock == "age"
        else f"on {_date_at(age, asset, settings)[:10]}"
    )
    repair = f"new normal since a likely repair {when} ({few(sensors)} stepped back)"
    return replace(found, signs="; ".join(filter(None, (found.signs, repair))))


def _with_own_sensors(
    life: Life, named: tuple[str, ...] | None, chosen: Sequence[str] | None, symptoms: "Symptoms | None"
) -> tuple[Life, tuple[str, ...] | None]:
    """And its conditions. A symptom such as `spindle_load` is none, whatever its heading says."""
    columns = list(life.sensors)
    if chosen is not None:
        own = {found for name in chosen if (found := find_column(name, columns))}
        others = {name for name in columns if not (heading(name).is_speed or is_regime_heading(name))} - own
    elif symptoms:
        own = set(symptoms.own)
        others = set(symptoms.unrelated)
    else:
        return life, named
    kept = [name for name in columns if name not in others or name in (named or ())]
    if named is None:
        conditions = [name for name in kept if heading(name).is_condition or is_regime_heading(name)]
        named = (*(name for name in conditions if name not in own), *life.regimes)
    return replace(life, sensors={name: life.sensors[name] for name in kept}), named


def _date_at(age: float, asset: Asset, settings: Settings) -> str:
    return date_of(asset.file_time(age), asset, settings.data.timezone)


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
    rows = [conditions.get(name, Condition("")) for name in table["asset"]]
    options = settings.evaluate.watch
    columns: dict[str, list[Any]] = {
        "condition": [row.condition for row in rows],
        "since": [row.since for row in rows],
        "signs": [row.signs for row in rows],
    }
    if options.zones or options.velocity or settings.features.acceleration_unit:
        columns["velocity_rms"] = [row.velocity_rms for row in rows]
        columns["zone"] = [row.zone for row in rows]
    if dated := {asset.asset: asset for asset in assets if asset.clock != "age"}:
        columns["since_date"] = [
            _date_at(row.since, dated[name], settings) if name in dated and not np.isnan(row.since) else ""
            for name, row in zip(table["asset"], rows, strict=True)
        ]
    columns["departure"] = [row.departure for row in rows]
    numbers = ("since", "velocity_rms", "departure")
    typed = {
        name: pd.Series(cells, table.index, float if name in numbers else "str")
        for name, cells in columns.items()
    }
    return with_standings(table.assign(**typed), {name: one.standing for name, one in conditions.items()})


def with_standings(table: pd.DataFrame, standings: Mapping[str, Standing]) -> pd.DataFrame:
    rows = [standings.get(name, Standing()) for name in table["asset"]]
    return table.assign(
        peers=pd.Series([row.peers for row in rows], table.index, "str"),
        peer_signs=pd.Series([row.signs for row in rows], table.index, "str"),
    )


def worst_first(table: pd.DataFrame) -> pd.DataFrame:
    """By condition, then by how far each has moved. Tables of earlier releases have no such column."""
    ranks = {name: rank for rank, name in enumerate(CONDITIONS)}
    keys = [table["condition"].map(ranks).to_numpy(float)]
    if "departure" in table:
        keys = [(table["peers"] != "apart").to_numpy(), -table["departure"].fillna(0).to_numpy(float), *keys]
    return table.iloc[np.lexsort(keys)].reset_index(drop=True)


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Most urgent first, and those with no forecast in the order of their conditions."""
    table = most_urgent_first(table)
    places = np.flatnonzero(table["status"] == "unknown")
    order = np.arange(len(table))
    order[places] = worst_first(table.assign(place=order).iloc[places])["place"]
    return table.iloc[order].reset_index(drop=True)


def is_watched(table: pd.DataFrame) -> bool:
    """Whether no asset has a model to forecast it."""
    return bool(len(table) and "method" in table and (table["method"] == WATCH).all())


def unexplained(table: pd.DataFrame, alarms_in: Sequence[str] = ()) -> pd.DataFrame:
    """Worst first: those that changed though no forecast calls for action, and alarms in these statuses."""
    if "condition" not in table:  # a table of the first release
        return table.head(0)
    has_changed = table["condition"].isin(["alarm", "changed"])
    if "peers" in table:  # until it has a normal of its own, its peers speak for it
        has_changed |= (table["condition"] == "learning") & (table["peers"] == "apart")
    is_alarm = (table["condition"] == "alarm") & table["status"].isin(alarms_in)
    return worst_first(table[has_changed & table["status"].isin(["ok", "unknown"]) | is_alarm])
