"""`wearcast upgrade`."""

import typer

EXAMPLES = """\b
Example:
  wearcast -C plant upgrade
"""


def upgrade(context: typer.Context) -> None:
    """Bring the dvc.yaml and the registry of an older workspace up to date."""
    from wearcast.cli._steps import opened
    from wearcast.tasks.output.waiting import working
    from wearcast.tasks.templates import upgrading

    with opened(context.obj) as workspace, working("Upgrading"):
        changes = upgrading.upgrade(workspace)
    print("\n".join(changes) or "This workspace is up to date.")


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(upgrade)
