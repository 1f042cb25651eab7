"""`wearcast compile`."""

import typer

EXAMPLES = """\b
Example:
  pip install . && wearcast compile
"""


def compile_ahead() -> None:
    """Do once, after installing, what would slow the first forecasts down."""
    from wearcast.cli._steps import progress_display
    from wearcast.flows.installing import chores

    listed = list(chores())
    with progress_display("Compile") as progress:
        for done, chore in enumerate(listed):
            progress("Compiling", done, len(listed))
            chore()
    print("Compiled.")


def register(app: typer.Typer) -> None:
    app.command("compile", epilog=EXAMPLES)(compile_ahead)
