"""`wearcast reproduce`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wearcast.tasks.reproduce import PAPERS

EXAMPLES = """\b
Examples:
  wearcast reproduce gasperin --quick
  wearcast reproduce wang --data datasets/phm2010 --out wang-results
"""


def reproduce(
    context: typer.Context,
    paper: Annotated[str, typer.Argument(metavar="PAPER", help=f"One of: {', '.join(PAPERS)}.")],
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            envvar="WEARCAST_DATA",
            help="A public data set's folder, or a folder of them. Default: $WEARCAST_DATA.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for tables and plots. Default: reports/reproduce/PAPER."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer cases and samples.")] = False,
) -> None:
    """Rerun a paper's experiments, and show its figures beside ours."""
    from wearcast.tasks.output.waiting import working
    from wearcast.tasks.reproduce import output

    folder = out or context.obj / "reports" / "reproduce" / paper
    blocks = iter(output.reproduce(paper, data, folder, quick))
    while True:
        with working("Reproducing"):
            block = next(blocks, None)
        if block is None:
            break
        print(block, end="\n\n", flush=True)
    print(f"Tables, plots and results.md are in {folder}", file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(reproduce)
