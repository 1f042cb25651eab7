"""Models, forecasts and backtests straight from a dataset, with no workspace, registry or flow."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Forecast
from wearcast.models.core.lives import Life
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.policies import compare_policies
from wearcast.models.evaluation.backtest import Replay, backtest
from wearcast.models.evaluation.metrics import summarise
from wearcast.models.own.options import methods_beside
from wearcast.models.preparation.fitting import prepare_history
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.models.watch.result import WATCH
from wearcast.tasks.core.names import listed, setting
from wearcast.tasks.core.processes import on_kept_pool
from wearcast.tasks.dataset.conventions import Conventions
from wearcast.tasks.dataset.dataset import Dataset, Kind
from wearcast.tasks.dataset.lagging import lagging, longest_gap, silence_remarks
from wearcast.tasks.dataset.summary import ALL, each_kind
from wearcast.tasks.one_shot.watching import conditions_in
from wearcast.tasks.output.conditions import ranked, with_conditions
from wearcast.tasks.output.fleet_shift import with_fleet_shift
from wearcast.tasks.output.fleet_table import fleet_table, without_model
from wearcast.tasks.output.kind_units import with_kind_units
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.settings.ages import Ages
from wearcast.tasks.settings.params import Settings

UNREGISTERED = "unregistered"


@dataclass(frozen=True)
class Fitted:
    prognosers: Mapping[str, Prognoser]  # by kind
    causes: Mapping[str, str]  # why a kind has none
    settings: Mapping[str, Any]  # the changed ones that apply to any fleet, laid out like params.yaml
    roles: Roles
    conventions: Conventions
    warnings: list[str]  # about history


def fit_kinds(dataset: Dataset) -> tuple[dict[str, Prognoser], dict[str, str]]:
    """A prognoser for each kind, and why any has none."""

    def fitted(kind: Kind) -> Prognoser:
        return fit_prognoser(
            kind.history, kind.options, wear_is_offline=kind.wear_is_offline, mapper=on_kept_pool()
        )

    return each_kind(fitted, dataset.kinds)


def backtest_kinds(
    dataset: Dataset, methods: Sequence[str], folds: int
) -> tuple[dict[str, dict[str, Replay]], dict[str, str]]:
    """Each kind's replays by method, and why any has none."""

    def replayed(kind: Kind) -> dict[str, Replay]:
        offline = kind.wear_is_offline
        return backtest(
            kind.history,
            kind.options,
            methods_beside(kind.options, methods),
            wear_is_offline=offline,
            folds=folds,
            mapper=on_kept_pool(),
        )

    return each_kind(replayed, dataset.kinds)


def set_aside_in(dataset: Dataset) -> dict[str, Sequence[str]]:
    """What every fit leaves out of each kind's history, such as a column that gives the answer away."""

    def notes(kind: Kind) -> Sequence[str]:
        return prepare_history(kind.history, kind.options, kind.wear_is_offline).notes

    return each_kind(notes, dataset.kinds)[0]


def conventions_to_read_by(fitted: Fitted) -> Conventions:
    """The unit of ages that were counted from dates is left to `check_ages`, which knows the remedy."""
    conventions = fitted.conventions
    if not conventions.counts_dates:
        return conventions
    return replace(conventions, units={key: unit for key, unit in conventions.units.items() if key != "time"})


def check_ages(fitted: Fitted, dataset: Dataset) -> None:
    """A saved model carries a horizon and a lead time in its own unit, so no other is converted to."""
    trained = fitted.conventions
    read = dataset.plan.conventions
    # Plain numbers may count anything. Beside dates, the user has to state their unit.
    is_plain = read.basis == "counter" and all(asset.clock == "age" for asset in dataset.assets("fleet"))
    stated_unit = dataset.plan.data.time_unit if trained.counts_dates else None
    theirs = Ages(trained.units.get("time"), trained.basis or _basis_in_settings(fitted))
    ours = Ages(read.units.get("time") or stated_unit, None if is_plain else read.basis)
    if theirs.basis == "counter" and read.counts_dates:
        ours = replace(ours, basis=None)
    if theirs.factor_to(ours) != 1:
        raise InputError(
            f"The model counts age in {theirs}, but these readings count it in {ours}. Leave out "
            "--time-unit, --running, --age and --counter, since the model remembers its own. Or fit again "
            "with them."
        )


def _basis_in_settings(fitted: Fitted) -> str:
    """For a model that was saved before its basis was recorded."""
    data = fitted.settings.get("data", {})
    counts_dates = fitted.conventions.counts_dates
    age = data.get("age") or ("running" if data.get("running") and counts_dates else "calendar")
    if age == "running" and not data.get("counter"):
        return "running"
    return "calendar" if counts_dates else "counter"


def check_readable(prognosers: Mapping[str, Prognoser], dataset: Dataset) -> None:
    """A model fitted without this fleet in view may read what the fleet lacks, and would be blind."""
    for name, kind in dataset.kinds.items():
        if (prognoser := prognosers.get(name)) is None or not kind.fleet or prognoser.options.method == "age":
            continue
        present = {c for life in kind.fleet for c, values in life.sensors.items() if pd.notna(values).any()}
        words = {column for life in kind.fleet for column in (*life.regimes, *life.attributes)}
        regimes = [regime.name for regime in prognoser.preparation.regimes]
        if missing := [
            one for one in dict.fromkeys([*prognoser.columns, *regimes]) if one not in present | words
        ]:
            raise InputError(
                f"The model reads {listed(missing)}, which no asset in service has. Restore those columns, "
                f"or fit again with {setting('ignore')}."
            )
        reads_wear = not (prognoser.uses_health_index or prognoser.wear_is_offline)
        if reads_wear and present and not any(pd.notna(life.wear).any() for life in kind.fleet):
            raise InputError(
                "The model reads measured wear, which no asset in service has. To estimate wear from "
                "sensors, fit again with --offline-wear (data.wear_is_offline)."
            )


def forecast_dataset(
    prognosers: Mapping[str, Prognoser], causes: Mapping[str, str], dataset: Dataset, settings: Settings
) -> tuple[pd.DataFrame, list[Forecast]]:
    """The table and the forecasts behind it. `causes` tell why a kind has no prognoser."""
    assets = dataset.assets("fleet")
    duty = settings.evaluate.planned
    made = {
        forecast.asset: forecast
        for name, kind in dataset.kinds.items()
        if name in prognosers
        for forecast in prognosers[name].forecast_fleet(kind.fleet, duty=duty)
    }
    ages = {asset.asset: float("nan") if asset.last_time is None else asset.last_time for asset in assets}
    gaps = {life.name: longest_gap(life) for life in dataset.fleet}
    silent = silence_remarks(assets, lagging(assets, ages, gaps, settings.evaluate.silent_after_hours))
    forecasts = []
    for asset in assets:
        prognoser = prognosers.get(asset.kind or ALL)
        method = prognoser.options.method if prognoser else WATCH
        forecast = made.get(asset.asset) or without_model(asset, method, causes)
        notes = filter(None, (silent.get(asset.asset), *forecast.notes, asset.note))
        forecasts.append(replace(forecast, notes=tuple(notes)))
    versions = dict.fromkeys(prognosers, UNREGISTERED)
    table = fleet_table(assets, forecasts, prognosers, versions, settings)
    conditions = conditions_in(dataset, settings, {kind: one.symptoms for kind, one in prognosers.items()})
    table = ranked(with_conditions(table, assets, conditions, settings))
    table = with_kind_units(table, settings, dataset.units.get("time"))
    lives = {life.name: life for life in dataset.fleet}

    def read_lives(names: Sequence[str]) -> list[Life]:
        return [lives[name] for name in names if name in lives]

    return with_fleet_shift(table, assets, read_lives, prognosers, settings.data.timezone), forecasts


def metrics_table(replays: Mapping[str, Replay]) -> pd.DataFrame:
    """One row for each method, with its ratios to `age`."""
    return pd.DataFrame({"method": name, **summarise(held, replays["age"])} for name, held in replays.items())


def policy_table(replays: Mapping[str, Replay], costs: Costs) -> pd.DataFrame:
    """Replacing on each method's word, beside the two policies that need no forecast."""
    results = {name: compare_policies(held, costs) for name, held in replays.items()}
    policies = {name: result.pop("forecast") for name, result in results.items() if result} | results["age"]
    return pd.DataFrame({"method": name, **asdict(result)} for name, result in policies.items())
