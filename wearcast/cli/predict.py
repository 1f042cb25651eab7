"""`wearcast predict`: a forecast straight from files."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearcast.cli._flags import Format, cost_flags, flag, model_flags, reading_flags, with_flags
from wearcast.cli._one_shot import check_methods, check_outputs, describe
from wearcast.models.decisions.costs import Costs
from wearcast.models.methods import METHODS
from wearcast.tasks.settings.reading import ReadOptions

if TYPE_CHECKING:
    from wearcast.models.core.options import Options
    from wearcast.tasks.dataset.load import Inputs
    from wearcast.tasks.one_shot.prediction import FleetForecast

EXAMPLES = """\b
Examples:
  wearcast predict fleet.csv --history history.csv --wear crack_mm --threshold 50
  wearcast predict fleet.xlsx --wear crack_mm --threshold 50 --out forecast.csv
  wearcast predict running/ --history failed/ --format snapshots --report fleet.html
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(predict)


@with_flags(model=model_flags, costs=cost_flags, reading=reading_flags)
def predict(
    fleet: Annotated[Path, typer.Argument(metavar="FLEET", help="Readings of the assets in service.")],
    *,
    history: Annotated[Path | None, flag("PATH", "Lives that ended. Default: use own trends.")] = None,
    method: Annotated[str, flag("M", f"{', '.join(METHODS)}.")] = "auto",
    model: "Options",
    horizon: Annotated[
        float | None, flag("T", "Planning horizon. Default: a tenth of a typical life.")
    ] = None,
    out: Annotated[Path | None, flag("FILE", "Write CSV; - is standard output.")] = None,
    report: Annotated[Path | None, flag("FILE", "Write the HTML report.")] = None,
    costs: Costs,
    form: Format = "table",
    reading: ReadOptions,
) -> None:
    """Forecast each asset's remaining life, with no workspace.

    Columns of numbers other than time and wear are candidate features.
    """
    check_methods([method])
    check_outputs([out, report], [fleet, history])
    reading.limits.check_filter(model.filter)

    from wearcast.models.core.options.core import Planning
    from wearcast.tasks.dataset.load import load_pair
    from wearcast.tasks.one_shot.prediction import predict_fleet
    from wearcast.tasks.output.csv_files import write_csv

    planning = Planning(horizon)
    inputs = load_pair(fleet, history, replace(reading, format=form), threshold=model.threshold)
    if inputs.history:
        describe("History", inputs.history)
    describe("Fleet", inputs.fleet)
    prediction = predict_fleet(inputs, replace(model, method=method), planning, costs)
    _remark(prediction, inputs)
    if out:
        write_csv(prediction.table, out)
    else:
        _show(prediction, costs)
    if report:
        from wearcast.tasks.report.one_shot import write_one_shot_report

        write_one_shot_report(report, prediction, inputs, planning, costs, fleet.resolve().name)


def _remark(prediction: "FleetForecast", inputs: "Inputs") -> None:
    from wearcast.tasks.output.terminal import say

    for note in prediction.prognoser.notes:
        say(note)
    if inputs.wear_is_offline:
        say("The fleet has little or no measured wear, so its wear is estimated.")
    if unknown := int((prediction.table["status"] == "unknown").sum()):
        say(f"warning: no forecast for {unknown:,} of {len(prediction.table):,} assets; their notes say why.")


def _show(prediction: "FleetForecast", costs: Costs) -> None:
    from wearcast.tasks.output.decisions import spares_for
    from wearcast.tasks.output.terminal import print_forecasts, print_spares

    print_forecasts(prediction.table)
    print_spares(spares_for(prediction.table, costs))
