"""`wearcast shelve`."""

from typing import Annotated

import typer

from wearcast.cli._flags import flag

EXAMPLES = """\b
Example:
  wearcast -C plant shelve P-104 --until 2030-03-01 --reason "The spare is on its way"
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(shelve)


def shelve(
    context: typer.Context,
    asset: Annotated[str, typer.Argument(metavar="ASSET", help="As in the fleet table.")],
    until: Annotated[str, flag("DATE", "The last day, or a date and time.")],
    reason: Annotated[str, flag("TEXT", "Shown beside the asset.")],
    by: Annotated[str, flag("NAME", "Who shelves it.")] = "",
) -> None:
    """Quiet an asset's alerts until a date, or until it gets worse."""
    import wearcast
    from wearcast.tasks.output.terminal import harmless

    entry = wearcast.shelve(asset, context.obj, until=until, reason=reason, by=by)
    print(harmless(f"{asset} is shelved until {until}, unless it gets worse."))
    print(f"To end that sooner: wearcast entries --undo {entry}")
