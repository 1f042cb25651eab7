"""How a model counts age, beside how the readings count it now.

Another unit of time is converted, which is exact. Another basis is refused: no factor turns calendar days
into running hours.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.models.preparation.endings import endings, usable_history
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.core.names import column_key, listed
from wearcast.tasks.registry.model_files import DESCRIPTION, load_prognoser, read_provenance
from wearcast.tasks.registry.versions import was_seen
from wearcast.tasks.settings.ages import Ages
from wearcast.tasks.settings.reading import SECONDS_IN
from wearcast.tasks.store.assets import assets_path, read_assets
from wearcast.tasks.store.lives import read_history
from wearcast.tasks.store.parquet import read_header
from wearcast.tasks.store.runs import model_folder
from wearcast.tasks.store.workspace import STORE_FORMAT, Workspace, read_json, write_json

AGE_SETTINGS = ("time_unit", "running", "age", "counter")
SAME_WITHIN = 0.02  # of a life's length: releases differ a little in where they end a life
UNLIKE_FROM = 3.0  # times as long or as short, which no correction of a few records explains


def ages_of(workspace: Workspace) -> Ages:
    """Those of the merged readings. A label under `units` changes no number, so it does not count."""
    header = read_header(assets_path(workspace))
    units = {key: unit for key, unit in sorted(header.get("units", {}).items()) if key != "time"}
    history = read_assets(workspace, "history")
    if header.get("counts_dates") and history and all(asset.clock == "age" for asset in history):
        return Ages(None, "counter", units)  # the fleet's dates are converted to history's numbers
    return Ages(header.get("time"), header.get("basis"), units)


def time_factor(model: Ages, readings: Ages, version: object) -> float:
    factor = model.factor_to(readings)
    if factor is None:
        raise _refusal(version, f"counts age in {model}, but the readings now count it in {readings}")
    return factor


def changed_units(prognoser: Prognoser, model: Ages, readings: Ages) -> dict[str, tuple[str, str]]:
    """For the wear and each sensor that it reads, where they differ: today's unit, and the model's."""
    read = [*prognoser.columns, *["wear"] * (not prognoser.uses_health_index)]
    pairs = {
        name: (
            readings.reading_units.get(column_key(name), ""),
            model.reading_units.get(column_key(name), ""),
        )
        for name in read
    }
    return {name: (now, then) for name, (now, then) in pairs.items() if now and then and now != then}


def conversion_warning(model: Ages, readings: Ages, version: object) -> str | None:
    if model.factor_to(readings) in (1, None):
        return None
    return (
        f"Model version {version} counts age in {model.unit}, which are converted to {readings.unit}. "
        f"Check that the times in params.yaml, such as planning.horizon, are in {readings.unit} too."
    )


def stored_ages(workspace: Workspace, digest: str) -> Ages | None:
    """Of a model that has forecast here."""
    if (path := _inferred_path(workspace, digest)).exists():
        return Ages(**read_json(path)["ages"])
    for folder in (model_folder(workspace, digest), workspace.champion / digest[:20]):
        if (folder / DESCRIPTION).exists():
            return recorded_ages(folder)
    return None


def recorded_ages(model: Path) -> Ages | None:
    recorded = read_provenance(model).get("ages")
    return None if recorded is None else Ages(**recorded)


def evaluated_factor(workspace: Workspace, digest: str) -> float:
    """What turns the times of a model that has forecast here, and of its backtest, into the workspace's."""
    return time_factor(stored_ages(workspace, digest) or Ages(), ages_of(workspace), digest[:8])


def evaluated_prognoser(workspace: Workspace, digest: str) -> Prognoser:
    """The model behind a logged forecast, in the workspace's unit of time. It runs no code of the user's."""
    prognoser = load_prognoser(model_folder(workspace, digest))
    return prognoser.rescaled(evaluated_factor(workspace, digest))


def check_forecast_ages(workspace: Workspace, header: Mapping[str, Any]) -> None:
    """Today's labels must not be put on a forecast that counted age otherwise."""
    then = Ages(**header.get("ages", {}))
    now = ages_of(workspace)
    if then.factor_to(now) != 1:
        raise InputError(
            f"The latest forecast counts age in {then}, but the readings now count it in {now}. "
            "Run `wearcast evaluate`."
        )


def infer_ages(
    workspace: Workspace,
    prognoser: Prognoser,
    digest: str,
    version: int,
    lives_seen: Collection[str],
    settings: Mapping[str, Any],
) -> Ages:
    """For a model that does not record its ages, from how long the lives that it learned from last now.

    `settings` are those behind it, by dotted key, as far as they were kept. The answer is stored.
    """
    now = ages_of(workspace)
    ratio = _ratio_of_lifetimes(workspace, prognoser, lives_seen)
    units = [now.unit, *SECONDS_IN]
    matches = (replace(now, unit=unit) for unit in units)
    ages = next((a for a in matches if isclose(a.factor_to(now) or 0, ratio, rel_tol=SAME_WITHIN)), None)
    if ages is None:
        if changed := _changed_settings(workspace, prognoser, settings, now):
            raise _refusal(version, f"was trained before {listed(changed)} changed how age is counted")
        if ratio > UNLIKE_FROM or ratio < 1 / UNLIKE_FROM:
            raise _refusal(version, f"learned from lives that now count {ratio:.3g} times as long")
        ages = now
    if now.basis:  # else the readings are as an earlier release merged them
        write_json(_inferred_path(workspace, digest), {"format_version": STORE_FORMAT, "ages": asdict(ages)})
    return ages


def _ratio_of_lifetimes(workspace: Workspace, prognoser: Prognoser, lives_seen: Collection[str]) -> float:
    """The median life of the model's failures as history has them now, over its own. NaN if it has none."""
    threshold = prognoser.options.threshold
    seen = [life for life in read_history(workspace).lives if len(life) and was_seen(life.name, lives_seen)]
    ends, failed = endings(usable_history(seen, threshold), threshold)
    if not (failed.any() and len(prognoser.lifetimes)):
        return np.nan
    return float(np.median(ends[failed]) / np.median(prognoser.lifetimes))


def _changed_settings(
    workspace: Workspace, prognoser: Prognoser, settings: Mapping[str, Any], now: Ages
) -> list[str]:
    if prognoser.records is None and now.basis == "running":  # the first release had no running time
        return ["data.running"]
    today = {f"data.{name}": getattr(workspace.settings.data, name) for name in AGE_SETTINGS}
    return [key for key, value in today.items() if settings.get(key, value) != value]


def _inferred_path(workspace: Workspace, digest: str) -> Path:
    return model_folder(workspace, digest) / "ages.json"


def _refusal(version: object, cause: str) -> InputError:
    return InputError(
        f"Model version {version} {cause}. The last forecast stands. Undo the change to "
        f"{', '.join(f'data.{name}' for name in AGE_SETTINGS)} or the time column, or train on today's ages "
        "(`wearcast train`, then `register`) and choose that version (`wearcast promote challenger`)."
    )
