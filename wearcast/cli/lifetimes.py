"""`wearcast lifetimes`: life data analysis."""

from pathlib import Path
from typing import Annotated

import typer

from wearcast.cli._flags import Changes, Threshold, cost_flags, data_flags, flag, with_flags
from wearcast.cli._one_shot import (
    check_outputs,
    check_picture,
    inputs_of,
    remarks_shown,
    save_picture,
    settings_from,
)
from wearcast.models.decisions.costs import Costs

EXAMPLES = """\b
Examples:
  wearcast lifetimes units.csv --plot lifetimes.png
  wearcast lifetimes export.csv --events work_orders.csv --horizon 90 \\
      --planned-cost 1 --failure-cost 8
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(lifetimes)


@with_flags(costs=cost_flags, reading=data_flags)
def lifetimes(
    history: Annotated[str, typer.Argument(metavar="HISTORY", help="A row for each unit, or readings.")],
    *,
    fleet: Annotated[
        str | None, flag("PATH", "Assets in service. Default: those that --events leave.")
    ] = None,
    threshold: Threshold = None,
    horizon: Annotated[
        float | None, flag("T", "For expected failures. Default: a tenth of a typical life.")
    ] = None,
    out: Annotated[Path | None, flag("FILE", "Write the fits as CSV; - is standard output.")] = None,
    plot: Annotated[
        Path | None, flag("FILE", "Draw Kaplan-Meier and Weibull plots, as .png or .svg.")
    ] = None,
    costs: Costs,
    reading: Changes,
) -> None:
    """Analyse lifetimes alone: Weibull and lognormal fits, B10, expected failures, the best interval."""
    check_outputs([out, plot], inputs_of(reading, fleet, history))
    check_picture(plot)

    import wearcast
    from wearcast.tasks.output.csv_files import write_csv

    with remarks_shown():
        settings = settings_from(reading, costs=costs)
        found = wearcast.lifetimes(history, fleet, threshold=threshold, horizon=horizon, settings=settings)
    if str(out) != "-":
        print(found)
    if out:
        write_csv(found.table, out)
    if plot:
        save_picture(found.plot(), plot)
