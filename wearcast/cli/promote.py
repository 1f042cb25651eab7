"""`wearcast promote`."""

from typing import Annotated

import typer

EXAMPLES = """\b
Examples:
  wearcast promote 3
  wearcast promote challenger && wearcast evaluate
"""


def promote(
    context: typer.Context,
    version: Annotated[str, typer.Argument(metavar="VERSION", help="A number, or `challenger`.")],
) -> None:
    """Make a model version the champion, or roll back to an earlier one."""
    from wearcast.tasks.registry import Registry
    from wearcast.tasks.steps.register import note_champion
    from wearcast.tasks.store.workspace import Workspace

    workspace = Workspace.open(context.obj)
    champion = Registry(workspace.root, workspace.settings.registry).promote(version)
    note_champion(workspace)
    print(f"Version {champion.number} is the champion. The next evaluation uses it.")


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(promote)
