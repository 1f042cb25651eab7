"""The report of a forecast that was made with no workspace."""

import hashlib
from pathlib import Path

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import Planning
from wearcast.models.decisions.costs import Costs
from wearcast.models.evaluation.backtest import Replay, backtest
from wearcast.tasks.core.batches import threaded
from wearcast.tasks.dataset.assemble import Readings
from wearcast.tasks.dataset.lives import described_lives
from wearcast.tasks.dataset.load import Inputs
from wearcast.tasks.one_shot.prediction import FleetForecast
from wearcast.tasks.output.terminal import say
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.page import write_report


def write_one_shot_report(
    path: Path, prediction: FleetForecast, inputs: Inputs, planning: Planning, costs: Costs, title: str
) -> None:
    read = [readings for readings in (inputs.history, inputs.fleet) if readings]
    units = {name: unit for readings in read for name, unit in readings.units.items()}
    content = Report(
        prediction.table,
        prediction.forecasts,
        readings=prediction.lives,
        prognoser=prediction.prognoser,
        backtest=_held_out(inputs, prediction.prognoser.options),
        planning=planning,
        costs=costs,
        title=title,
        time_unit=units.get("time", ""),
        wear_unit=units.get("wear", ""),
        fingerprint=_fingerprint(inputs.fleet),
        training_fingerprint=_fingerprint(inputs.history) if inputs.history else "",
        warnings=[warning for readings in read for warning in readings.warnings],
    )
    write_report(content, path)


def _held_out(inputs: Inputs, options: Options) -> dict[str, Replay]:
    if inputs.history is None:
        return {}
    say("Backtesting for the report.")
    lives = described_lives(inputs.history, ended=True)
    try:
        return backtest(lives, options, wear_is_offline=inputs.wear_is_offline, mapper=threaded)
    except InputError as cause:
        say(f"warning: the report has no backtest. {cause}")
        return {}


def _fingerprint(readings: Readings) -> str:
    rows = pd.util.hash_pandas_object(readings.table, index=False).to_numpy()
    return hashlib.sha256(repr(list(readings.table.columns)).encode() + rows.tobytes()).hexdigest()[:16]
