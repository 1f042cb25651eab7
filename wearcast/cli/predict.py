"""`wearcast predict`: a forecast straight from files."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearcast.cli._flags import (
    Changes,
    cost_flags,
    data_flags,
    flag,
    model_flags,
    pairs,
    split_names,
    with_flags,
)
from wearcast.cli._one_shot import (
    check_methods,
    check_outputs,
    inputs_of,
    remarks_shown,
    settings_from,
)
from wearcast.models.core.errors import InputError
from wearcast.models.decisions.costs import Costs
from wearcast.models.methods import METHODS

if TYPE_CHECKING:
    from wearcast.models.core.options import Options

EXAMPLES = """\b
Examples:
  wearcast predict export.csv --events work_orders.csv --report fleet.html
  wearcast predict fleet.csv --history history.csv --wear crack_mm --threshold 50
  wearcast predict fleet.xlsx --model cracks.wearcast --out forecast.csv
  wearcast predict running/ --history failed/ --format snapshots --report fleet.html
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(predict)


@with_flags(options=model_flags, costs=cost_flags, reading=data_flags)
def predict(
    fleet: Annotated[str, typer.Argument(metavar="FLEET", help="Readings of the assets in service.")],
    *,
    history: Annotated[
        str | None, flag("PATH", "Lives that ended. Default: those that --events end.")
    ] = None,
    model: Annotated[Path | None, flag("FILE", "A model from `wearcast fit`, in place of history.")] = None,
    trust: Annotated[list[str] | None, flag("MODULE,...", "Your own modules that --model may run.")] = None,
    method: Annotated[str, flag("M", f"{', '.join(METHODS)}, or MODULE:NAME.")] = "auto",
    options: "Options",
    horizon: Annotated[
        float | None, flag("T", "Planning horizon. Default: a tenth of a typical life.")
    ] = None,
    duty: Annotated[
        list[str] | None, flag("COL=X,...", "Conditions from now on, such as load=1200 or load=90%.")
    ] = None,
    out: Annotated[Path | None, flag("FILE", "Write CSV; - is standard output.")] = None,
    report: Annotated[Path | None, flag("FILE", "Write the HTML report.")] = None,
    costs: Costs,
    reading: Changes,
) -> None:
    """Forecast each asset's remaining life, with no workspace.

    Columns of numbers other than time and wear are candidate features. Readings may be a file, a folder, an
    s3:// path, or a .sql file whose query runs on $WEARCAST_DATABASE_URL.
    """
    check_methods([method])
    check_outputs([out, report], inputs_of(reading, fleet, history, model))
    if model and history:
        raise InputError("A model has learned from its history already. Give --model or --history, not both.")
    if trust and not model:
        raise InputError("--trust is for a --model. A module that another flag names needs none.")

    import wearcast
    from wearcast.tasks.output.csv_files import write_csv
    from wearcast.tasks.output.terminal import print_forecasts, print_spares

    settings = settings_from(reading, model=replace(options, method=method), costs=costs)
    settings |= {"evaluate": {"duty": [pairs("duty", duty)]}} if duty else {}
    with remarks_shown():
        if model:
            loaded = wearcast.load(model, trust=split_names(trust) or ())
            result = loaded.forecast(fleet, horizon=horizon, settings=settings)
        else:
            result = wearcast.forecast(fleet, history, horizon=horizon, settings=settings)
        if out:
            write_csv(result.table, out)
        else:
            print_forecasts(result.table)
            print_spares(result.table, result._settings.costs_for)
        if report:
            result.report(report, Path(fleet).resolve().name)
