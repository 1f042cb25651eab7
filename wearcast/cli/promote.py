"""`wearcast promote`."""

from typing import Annotated

import typer

EXAMPLES = """\b
Examples:
  wearcast promote 3
  wearcast promote challenger && wearcast evaluate
  wearcast promote 2 --kind spindle
"""


def promote(
    context: typer.Context,
    version: Annotated[str, typer.Argument(metavar="VERSION", help="A number, or `challenger`.")],
    kind: Annotated[str, typer.Option(metavar="NAME", help="With data.by: whose version it is.")] = "",
) -> None:
    """Make a model version the champion, or roll back to an earlier one."""
    from wearcast.tasks.output.waiting import working
    from wearcast.tasks.registry import champion as champions
    from wearcast.tasks.store.kinds import chosen_kind
    from wearcast.tasks.store.workspace import Workspace

    with working("Promoting"):
        champion = champions.promote(chosen_kind(Workspace.open(context.obj), kind), version)
    print(f"Version {champion.number} is the champion. The next evaluation uses it.")


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(promote)
