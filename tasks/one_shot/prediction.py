"""Forecasts and backtests straight from readings, with no workspace, registry or flow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import pandas as pd

from wearcast.models.core.duty import Duty
from wearcast.models.core.errors import unknown_name
from wearcast.models.core.forecast import Forecast, Forecaster
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import Planning
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.policies import compare_policies
from wearcast.models.evaluation.backtest import Replay
from wearcast.models.evaluation.metrics import summarise
from wearcast.models.preparation.training import Training
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.core.batches import threaded
from wearcast.tasks.core.names import find_column
from wearcast.tasks.dataset.assemble import Readings
from wearcast.tasks.dataset.lives import described_lives
from wearcast.tasks.dataset.load import Inputs
from wearcast.tasks.output.decisions import with_decisions
from wearcast.tasks.output.forecast_table import forecast_table
from wearcast.tasks.readers.clock import add_dates

UNREGISTERED = "unregistered"


@dataclass(frozen=True)
class FleetForecast:
    table: pd.DataFrame
    forecasts: list[Forecast]
    lives: list[Life]
    prognoser: Prognoser


def with_known_conditions(options: Options, readings: Readings) -> Options:
    """Operating conditions as the table spells them."""
    if not options.conditions:
        return options
    return replace(options, conditions=_spelt("operating condition", options.conditions, readings))


def _spelt(kind: str, names: Sequence[str], readings: Readings) -> tuple[str, ...]:
    found = {name: find_column(name, readings.sensors) for name in names}
    for name in (name for name in names if not found[name]):
        raise unknown_name(kind, name, readings.sensors)
    return tuple(map(str, found.values()))


def predict_fleet(
    inputs: Inputs,
    options: Options,
    planning: Planning,
    costs: Costs,
    duty: Duty | None = None,
    fit: Callable[[Training], Forecaster] | None = None,
) -> FleetForecast:
    history = described_lives(inputs.history, ended=True) if inputs.history else []
    options = with_known_conditions(options, inputs.history or inputs.fleet)
    prognoser = fit_prognoser(
        history, options, wear_is_offline=inputs.wear_is_offline, mapper=threaded, fit=fit
    )
    return forecast_readings(prognoser, inputs.fleet, planning, costs, duty)


def forecast_readings(
    prognoser: Prognoser, fleet: Readings, planning: Planning, costs: Costs, duty: Duty | None = None
) -> FleetForecast:
    lives = described_lives(fleet, ended=False)
    forecasts = prognoser.forecast_fleet(lives, duty=duty) + untrusted(fleet, prognoser.options.method)
    table = forecast_table(forecasts, planning, UNREGISTERED)
    table = with_decisions(table, forecasts, costs, prognoser.lifetimes)
    return FleetForecast(add_dates(table, fleet.origins, fleet.time_unit), forecasts, lives, prognoser)


def untrusted(fleet: Readings, method: str) -> list[Forecast]:
    """An asset whose rows cannot be trusted is `unknown`, with the cause."""
    return [
        Forecast.unknown(name, fleet.last_times[name], method, cause)
        for name, cause in fleet.problems.items()
    ]


def metrics_table(replays: Mapping[str, Replay]) -> pd.DataFrame:
    """One row for each method, with its ratios to `age`."""
    return pd.DataFrame({"method": name, **summarise(held, replays["age"])} for name, held in replays.items())


def policy_table(replays: Mapping[str, Replay], costs: Costs) -> pd.DataFrame:
    """Replacing on each method's word, beside the two policies that need no forecast."""
    results = {name: compare_policies(held, costs) for name, held in replays.items()}
    policies = {name: result.pop("forecast") for name, result in results.items() if result} | results["age"]
    return pd.DataFrame({"method": name, **asdict(result)} for name, result in policies.items())
