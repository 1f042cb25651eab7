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
    from wearcast.tasks.registry import champion as champions
    from wearcast.tasks.store.workspace import Workspace

    champion = champions.promote(Workspace.open(context.obj), version)
    print(f"Version {champion.number} is the champion. The next evaluation uses it.")


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(promote)
