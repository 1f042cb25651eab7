"""`wearcast run`."""

import typer

EXAMPLES = """\b
Examples:
  wearcast init plant && wearcast -C plant run
  PREFECT_API_URL=http://127.0.0.1:4200/api wearcast run
"""


def run(context: typer.Context) -> None:
    """Run every step, from files to the fleet's forecast and report."""
    from wearcast import flows
    from wearcast.cli._steps import opened, show_fleet
    from wearcast.tasks.output.terminal import say

    with opened(context.obj) as workspace:
        show_fleet(workspace, flows.run(workspace.root, progress=True))
    say(f"Forecasts: {context.obj / 'reports' / 'fleet.csv'}")
    say(f"Report:    {context.obj / 'reports' / 'index.html'}")


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(run)
