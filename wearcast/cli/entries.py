"""`wearcast entries`."""

from typing import Annotated

import typer

from wearcast.cli._flags import flag

EXAMPLES = """\b
Examples:
  wearcast -C plant entries
  wearcast -C plant entries --undo 3f9c2a71d04be856
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(entries)


def entries(
    context: typer.Context,
    undo: Annotated[str | None, flag("ID", "Withdraw this entry.")] = None,
    readings: Annotated[bool, typer.Option("--readings", help="Also list posted readings.")] = False,
    limit: Annotated[int, typer.Option(metavar="N", min=1, help="The newest so many.")] = 40,
) -> None:
    """List what was entered on the page or through the API, or undo it."""
    import pandas as pd

    from wearcast.tasks.entries import history
    from wearcast.tasks.output.terminal import print_table
    from wearcast.tasks.store.workspace import Workspace

    workspace = Workspace.open(context.obj)
    if undo is not None:
        is_repeat = history.undo(workspace, undo).is_repeat
        print("It was undone already." if is_repeat else "Undone. The next evaluation goes without it.")
        return
    rows = [
        {
            "id": entry.id,
            "entered (UTC)": entry.at[:16].replace("T", " "),
            "by": entry.by,
            "entry": f"(undone) {entry.text}" if entry.undone else entry.text,
        }
        for entry in history.list_entries(workspace, limit, with_readings=readings)
    ]
    if rows:
        print_table(pd.DataFrame(rows))
    else:
        print("Nothing has been entered.")
