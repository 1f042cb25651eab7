"""The one-shot commands as functions on DataFrames. A path may stand wherever a DataFrame does.

`settings` takes anything else that params.yaml does, as nested dicts:
`settings={"model": {"filter": {"particles": 5000}}, "costs": {"planned": 1, "failure": 8}}`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.evaluation import backtest as backtests
from wearcast.models.methods.custom import fit_custom
from wearcast.models.preparation.selection import FeatureScore
from wearcast.models.prognosis import fitting
from wearcast.tasks.core.batches import threaded
from wearcast.tasks.dataset.lives import described_lives
from wearcast.tasks.dataset.load import Data, Featurize, leave_out_problems, load, load_lives, load_pair
from wearcast.tasks.one_shot import prediction as one_shot
from wearcast.tasks.settings.loading import settings_of

if TYPE_CHECKING:
    from wearcast.models.core.lives import Life
    from wearcast.models.core.options import Options
    from wearcast.models.filtering.parts import Law, Measurement
    from wearcast.tasks.settings.params import Settings

Wear = str | Sequence[str] | None
Nested = Mapping[str, Any] | None


def predict(
    fleet: Data,
    history: Data | None = None,
    *,
    asset: str | None = None,
    time: str | None = None,
    wear: Wear = None,
    threshold: float | None = None,
    method: str | None = None,
    horizon: float | None = None,
    seed: int | None = None,
    law: Law | None = None,
    measurement: Measurement | None = None,
    settings: Nested = None,
) -> pd.DataFrame:
    """One row per asset, most urgent first. `attrs["notes"]` holds what the command prints as remarks.

    A `law` or `measurement` of your own takes the place of that part of method `pf`.
    """
    chosen = _settings(settings, asset, time, wear, threshold, seed, method=method, horizon=horizon)
    options, fit = chosen.model, None
    if law or measurement:
        if options.method not in ("auto", "pf"):
            raise InputError(f"A law or measurement of your own cannot be combined with {options.method!r}.")
        options, fit = (
            replace(options, method="custom"),
            partial(fit_custom, law=law, measurement=measurement),
        )
    inputs = load_pair(
        fleet, history, chosen.data.reading, threshold=options.threshold, featurize=_featurize(chosen)
    )
    if chosen.data.wear_is_offline is not None:
        inputs = replace(inputs, wear_is_offline=chosen.data.wear_is_offline)
    prediction = one_shot.predict_fleet(
        inputs, options, chosen.planning, chosen.costs, chosen.evaluate.planned, fit
    )
    warnings = [*(inputs.history.warnings if inputs.history else ()), *inputs.fleet.warnings]
    prediction.table.attrs["notes"] = [*warnings, *prediction.prognoser.notes]
    return prediction.table


def backtest(
    history: Data,
    *,
    asset: str | None = None,
    time: str | None = None,
    wear: Wear = None,
    threshold: float | None = None,
    methods: Sequence[str] = (),
    seed: int | None = None,
    settings: Nested = None,
) -> pd.DataFrame:
    """One row of scores on held-out lives for each method, and for `age`."""
    chosen = _settings(settings, asset, time, wear, threshold, seed)
    names = [methods] if isinstance(methods, str) else methods or chosen.backtest.methods
    offline, folds = bool(chosen.data.wear_is_offline), chosen.backtest.folds
    replays = backtests.backtest(
        *_history(history, chosen), names, wear_is_offline=offline, folds=folds, mapper=threaded
    )
    return one_shot.metrics_table(replays)


def rank_features(
    history: Data,
    *,
    asset: str | None = None,
    time: str | None = None,
    wear: Wear = None,
    threshold: float | None = None,
    settings: Nested = None,
) -> pd.DataFrame:
    """One row per sensor column, best first, with its four criteria and the reason for its place."""
    ranking = fitting.rank_features(*_history(history, _settings(settings, asset, time, wear, threshold)))
    return pd.DataFrame(map(asdict, ranking), columns=[field.name for field in fields(FeatureScore)])


def features(
    path: Path | str, *, format: str = "snapshots", rate: float | None = None, settings: Nested = None
) -> pd.DataFrame:
    """One row per recording: `asset`, `time`, then `<channel>_<feature>`."""
    chosen = _settings(settings)
    reading = replace(chosen.data.reading, format=format, rate=chosen.data.rate if rate is None else rate)
    readings = load(path, reading, featurize=_featurize(chosen))
    for name, cause in readings.problems.items():
        raise InputError(f"Asset {name!r}: {cause}.")
    return readings.table


def _settings(
    settings: Nested,
    asset: str | None = None,
    time: str | None = None,
    wear: Wear = None,
    threshold: float | None = None,
    seed: int | None = None,
    *,
    method: str | None = None,
    horizon: float | None = None,
) -> Settings:
    """An argument that is given wins over the same setting."""
    document = dict(settings or {})
    sections = ("data", "features", "model", "backtest", "evaluate", "planning", "costs", "limits")
    for name in document:
        if name not in sections:
            raise unknown_name("section of settings", name, sections)
    arguments: dict[str, dict[str, Any]] = {
        "data": {
            "history": "-",
            "asset": asset,
            "time": time,
            "wear": wear if wear is None or isinstance(wear, str) else list(wear),
        },
        "model": {"threshold": threshold, "method": method, "seed": seed},
        "planning": {"horizon": horizon},
    }
    for name, given in arguments.items():
        document[name] = {**(document.get(name) or {}), **{k: v for k, v in given.items() if v is not None}}
    chosen = settings_of(document)
    data = chosen.data
    if chosen.evaluate.as_of is not None or data.events or data.in_service or data.cut_short or data.fleet:
        raise InputError(
            "evaluate.as_of and data's events, fleet, in_service and cut_short need a workspace."
        )
    return chosen


def _history(history: Data, chosen: Settings) -> tuple[list[Life], Options]:
    readings = load_lives(
        history, chosen.data.reading, threshold=chosen.model.threshold, featurize=_featurize(chosen)
    )
    readings = leave_out_problems(readings)
    return described_lives(readings, ended=True), one_shot.with_known_conditions(chosen.model, readings)


def _featurize(chosen: Settings) -> Featurize:
    from wearcast.tasks.dataset.snapshot_features import snapshot_features

    return partial(snapshot_features, options=chosen.features)
