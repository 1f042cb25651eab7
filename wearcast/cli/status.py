"""`wearcast status`."""

import typer

EXAMPLES = """\b
Example:
  wearcast -C plant status
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(status)


def status(context: typer.Context) -> None:
    """Show the fleet, the models, the last runs, and how past forecasts turned out."""
    from wearcast.cli._steps import show_fleet
    from wearcast.tasks.output.terminal import print_table
    from wearcast.tasks.report.overview import overview
    from wearcast.tasks.store.forecasts import latest_path, read_latest
    from wearcast.tasks.store.workspace import Workspace

    workspace = Workspace.open(context.obj)
    if latest_path(workspace).exists():
        show_fleet(workspace, read_latest(workspace).table)
    else:
        print(f"No forecast of this {'simulated ' * workspace.simulated}fleet yet. Run `wearcast run`.")
    for title, table in overview(workspace).items():
        if len(table):
            print()
            print_table(table, title)
