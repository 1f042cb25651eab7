"""`wearcast recompute`."""

from pathlib import Path
from typing import Annotated

import typer

from wearcast.cli._one_shot import check_outputs

EXAMPLES = """\b
Examples:
  wearcast sql "SELECT run, made_at, rul_p50 FROM forecasts WHERE asset = 'pump-3'"
  wearcast recompute 412 --out then.csv
"""


def recompute(
    context: typer.Context,
    run: Annotated[
        int | None, typer.Argument(help="As in `status` and the view `forecasts`. The last by default.")
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write that run's fleet.csv; `-` is standard output.")
    ] = None,
) -> None:
    """Make a logged forecast again, from the readings, model and settings of its time."""
    from wearcast.cli._steps import progress_display, show_fleet
    from wearcast.tasks.core.batches import threaded
    from wearcast.tasks.core.names import listed
    from wearcast.tasks.core.release import release
    from wearcast.tasks.evaluation import recomputing
    from wearcast.tasks.output.csv_files import write_csv
    from wearcast.tasks.output.terminal import print_remark
    from wearcast.tasks.store.workspace import Workspace

    check_outputs([Path(out) if out else None], [])
    workspace = Workspace.open(context.obj)
    with progress_display("Recompute") as progress:
        result = recomputing.recompute(workspace, run, threaded, progress)
    if out:
        write_csv(result.table, out)
    else:
        show_fleet(result.workspace, result.table)
    then = result.run
    what = f"Run {then.run} of {then.made_at[:16].replace('T', ' ')} UTC, with version {then.model_version}"
    if result.differing:
        print_remark(
            f"{what}: these forecasts differ from the log: {listed(result.differing)}. "
            f"It was made by wearcast {then.release}, and this is {release()}. Another release or "
            "processor may give other numbers."
        )
        raise typer.Exit(1)
    print_remark(f"{what}: all {len(result.table):,} forecasts equal the log's.")


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(recompute)
