"""`wearcast init`."""

from pathlib import Path
from typing import Annotated

import typer

EXAMPLES = """\b
Examples:
  wearcast init demo
  wearcast init plant --template table --data readings/
  wearcast init cutters --template phm2010 --data phm2010/
"""
TEMPLATE_HELP = (
    "Simulated: ballscrew (the default), milling, gearbox. "
    "On --data: table (the default), snapshots, phm2010, femto, xjtu, ims, cmapss."
)
DATA_HELP = "A file or folder of readings. A folder may hold `history` and `fleet`, as files or folders."


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(init)


def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the workspace goes.")],
    template: Annotated[str | None, typer.Option(metavar="NAME", help=TEMPLATE_HELP)] = None,
    data: Annotated[Path | None, typer.Option(metavar="PATH", help=DATA_HELP)] = None,
) -> None:
    """Make a workspace, with git and DVC set up."""
    from shlex import quote

    from wearcast.tasks.output.terminal import harmless, say
    from wearcast.tasks.templates.creation import init_workspace

    folder, data = context.obj / folder, None if data is None else context.obj / data.expanduser()
    workspace = init_workspace(folder, template or ("table" if data else "ballscrew"), data)
    settings = workspace.settings
    fleet = (
        f"a simulated {settings.simulate.rig} fleet"
        if workspace.simulated
        else f"{settings.data.format} data"
    )
    print(harmless(f"Made a workspace for {fleet} in {workspace.root}."))
    if not workspace.simulated:
        for origin, path in settings.data.origins.items():
            say(f"data.{origin}: {path}")
        if settings.data.fleet is None:
            say("To say which assets are in service, set data.fleet or data.in_service in params.yaml.")
    if settings.evaluate.as_of is not None:
        say(f"Forecasts are as of {settings.evaluate.as_of:g}. To use all readings, unset evaluate.as_of.")
    say(f"Next: wearcast -C {quote(str(folder))} run")
