"""Each asset's condition straight from a dataset."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.lives import Life
from wearcast.models.preparation.selection import score_features
from wearcast.models.preparation.symptoms import Symptoms, symptoms_in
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
from wearcast.tasks.output.peers import standings
from wearcast.tasks.settings.params import Settings

DOWN = "it has failed, and has no new part yet"


def conditions_in(
    dataset: Dataset, settings: Settings, symptoms: Mapping[str, Symptoms | None]
) -> dict[str, Condition]:
    """`symptoms` are by kind."""
    lives = {life.name: life for life in dataset.fleet}
    assets = dataset.assets("fleet")
    found = {
        asset.asset: condition_of(
            asset, lives.get(asset.asset), settings, symptoms=symptoms.get(asset.kind or "")
        )
        for asset in assets
    }
    levels = {name: condition.levels for name, condition in found.items()}
    for name, standing in standings(assets, levels, _silent(dataset, settings)).items():
        found[name] = replace(found[name], standing=standing)
    return found


def _ages(dataset: Dataset) -> dict[str, float]:
    return {one.asset: np.nan if one.last_time is None else one.last_time for one in dataset.assets("fleet")}


def _silent(dataset: Dataset, settings: Settings) -> dict[str, str]:
    """The note of each asset that has gone silent."""
    assets = dataset.assets("fleet")
    gaps = {life.name: longest_gap(life) for life in dataset.fleet}
    return silence_remarks(
        assets, lagging(assets, _ages(dataset), gaps, settings.evaluate.silent_after_hours)
    )


def watch_dataset(dataset: Dataset, settings: Settings) -> tuple[pd.DataFrame, list[str]]:
    """The table, and remarks on how it was made."""
    assets = dataset.assets("fleet")
    options = settings.evaluate.watch
    sensors = list(dict.fromkeys(name for life in dataset.fleet for name in life.sensors))
    check_velocity(sensors, settings)
    ages = _ages(dataset)
    for name in options.accepted.keys() - ages.keys():
        raise unknown_name("asset to accept", name, list(ages)[:1000])
    for asset in assets:
        accepted_age(asset, settings)
    silent = _silent(dataset, settings)
    table = pd.DataFrame({"asset": list(ages), "time": list(ages.values())})
    table = with_conditions(table, assets, conditions_in(dataset, settings, _symptoms(dataset)), settings)
    notes = [(DOWN if asset.is_down else silent.get(asset.asset), asset.note) for asset in assets]
    table["note"] = ["; ".join(dict.fromkeys(filter(None, parts))) for parts in notes]
    if any(asset.kind for asset in assets):
        table["kind"] = [asset.kind or "" for asset in assets]
    return worst_first(table), _condition_remarks(dataset, sensors, settings.model.conditions)


def _symptoms(dataset: Dataset) -> dict[str, Symptoms | None]:
    """As a model would find them. Where too few parts have been replaced yet, every sensor is watched."""
    if not dataset.plan.components:
        return {}
    from wearcast.models.preparation.fitting import prepare_history

    found = {}
    for name, kind in dataset.kinds.items():
        unmeasured = [replace(life, wear=np.full(len(life), np.nan)) for life in kind.history]
        with suppress(InputError):
            cleaned = prepare_history(unmeasured, replace(kind.options, threshold=None))
            conditions = cleaned.preparation.correction.conditions if cleaned.preparation.correction else ()
            failed = cleaned.records.failed > 0
            options = kind.options.selection
            found[name] = symptoms_in(
                score_features(cleaned.lives, failed, options, conditions, cleaned.unrelated)
            )
    return found


def _condition_remarks(dataset: Dataset, sensors: list[str], named: Sequence[str] | None) -> list[str]:
    """Which columns were taken for operating conditions, or which of the `named` ones have no effect."""
    if named is None:
        found = operating_conditions(sensors, None)
        remark = f"Taken as operating conditions: {listed(found)}. To choose others, give --conditions."
        return [remark] if found else []
    return [
        f"warning: the operating condition {quoted(name)} has no effect: it never changes within an asset."
        for name in named
        if not any(_varies(life, find_column(name, [*sensors, *life.regimes])) for life in dataset.fleet)
    ]


def _varies(life: Life, column: str | None) -> bool:
    if column in life.regimes:
        return True
    values = life.matrix([column or ""])
    return len(np.unique(values[np.isfinite(values)])) > 1
