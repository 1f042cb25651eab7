"""`wearcast check`: what was understood of the records, before anything is fitted."""

from pathlib import Path
from typing import Annotated

import typer

from wearcast.cli._flags import Changes, Threshold, data_flags, flag, with_flags
from wearcast.cli._one_shot import check_outputs, check_picture, inputs_of, save_picture
from wearcast.models.core.errors import InputError

EXAMPLES = """\b
Examples:
  wearcast check export.csv --events work_orders.csv --plot lives.png
  wearcast check fleet.csv --history history.csv --wear crack_mm --threshold 50
  wearcast -C plant check
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(check)


@with_flags(reading=data_flags)
def check(
    context: typer.Context,
    fleet: Annotated[
        str | None, typer.Argument(metavar="[FLEET]", help="As for predict. Default: the workspace's data.")
    ] = None,
    *,
    history: Annotated[str | None, flag("PATH", "Lives that ended.")] = None,
    threshold: Threshold = None,
    out: Annotated[Path | None, flag("FILE", "Write a row for each life, as CSV.")] = None,
    plot: Annotated[Path | None, flag("FILE", "Draw each machine's lives, as .png or .svg.")] = None,
    reading: Changes,
) -> None:
    """Show what was understood of your records, and whether it is enough to forecast from."""
    check_outputs([out, plot], inputs_of(reading, fleet, history))
    check_picture(plot)

    import wearcast
    from wearcast.tasks.output.csv_files import write_csv
    from wearcast.tasks.output.waiting import working

    with working("Checking"):
        if fleet or history:
            found = wearcast.check(fleet, history, threshold=threshold, settings=reading)
        elif threshold is not None or any(reading.values()):
            raise InputError(
                "A workspace is checked with its params.yaml. Give the flags there, or name the files."
            )
        else:
            found = wearcast.check(workspace=context.obj)
    if str(out) != "-":
        print(found)
    if out:
        write_csv(found.lives, out)
    if plot:
        save_picture(found.plot(), plot)
