"""`wearcast fit`: a model in a file, for `predict --model`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearcast.cli._flags import Changes, data_flags, flag, model_flags, with_flags
from wearcast.cli._one_shot import (
    check_methods,
    check_outputs,
    inputs_of,
    remarks_shown,
    settings_from,
)
from wearcast.models.core.errors import InputError
from wearcast.models.methods import METHODS

if TYPE_CHECKING:
    from wearcast.models.core.options import Options

EXAMPLES = """\b
Examples:
  wearcast fit history.csv --wear crack_mm --threshold 50 --out cracks.wearcast
  wearcast predict fleet.csv --model cracks.wearcast
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(fit)


@with_flags(options=model_flags, reading=data_flags)
def fit(
    history: Annotated[str, typer.Argument(metavar="HISTORY", help="Readings of lives that ended.")],
    *,
    out: Annotated[Path | None, flag("FILE", "Save the model. Default: only show what it learned.")] = None,
    method: Annotated[str, flag("M", f"{', '.join(METHODS)}, or MODULE:NAME.")] = "auto",
    options: "Options",
    offline_wear: Annotated[
        bool,
        typer.Option("--offline-wear", help="Assets in service will have sensors, but no measured wear."),
    ] = False,
    reading: Changes,
) -> None:
    """Fit a model once, to predict with often."""
    check_methods([method])
    if str(out) == "-":
        raise InputError("A model is no text. Give --out the name of a file.")
    check_outputs([out], inputs_of(reading, history))

    import wearcast
    from wearcast.tasks.output.terminal import harmless

    settings = settings_from(reading, model=replace(options, method=method))
    with remarks_shown():
        model = wearcast.fit(history, settings=settings, wear_is_offline=offline_wear or None)
    if out:
        model.save(out)
    print(*map(harmless, model.summary().split("\n")), sep="\n")
