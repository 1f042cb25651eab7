"""`wearcast example`."""

from pathlib import Path
from typing import Annotated

import typer

from wearcast.models.core.errors import InputError

EXAMPLES = """\b
Example:
  wearcast example . && wearcast check export.csv --events work_orders.csv
"""


def example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if it does not exist.")],
) -> None:
    """Write the records of a small simulated plant, to try wearcast on."""
    from wearcast.tasks.templates.plant import plant_tables, write_plant

    names = [f"{name}.csv" for name in plant_tables()]
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists, and is left as it is. Choose another folder.")
    write_plant(folder)
    print(f"Wrote the simulated files {', '.join(names)}.")


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(example)
