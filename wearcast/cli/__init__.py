"""The command line. Each module here has `register(app)`, and imports heavy libraries inside its commands."""

import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from wearcast import __version__
from wearcast.cli._help import GroupedCommands
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.garbage import collect_seldom
from wearcast.tasks.core.processes import keeping_pool
from wearcast.tasks.steps import ORDER

EXAMPLES = """\b
Examples:
  wearcast init plant && wearcast -C plant run
  wearcast predict fleet.csv --history history.csv --wear crack_mm --threshold 50
  wearcast diagnose pump.wav --rpm 1480 --orders 3.58,5.42,4.71
"""


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _root(
    context: typer.Context,
    workspace: Annotated[Path, typer.Option("-C", metavar="WORKSPACE", help="Workspace folder.")] = Path(),
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How long each asset has left, how sure that is, and what to replace first."""
    context.obj = workspace


def build_app(command: str | None = None) -> typer.Typer:
    """With `command`, only its own module is registered, which is quicker."""
    app = typer.Typer(
        cls=GroupedCommands,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        add_completion=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(epilog=EXAMPLES)(_root)
    modules = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    own = "steps" if command in ORDER else command
    for name in [own] if own in modules else modules:
        import_module(f"{__name__}.{name}").register(app)
    return app


def _command_in(words: list[str]) -> str | None:
    return next(iter(words[2:] if words[:1] == ["-C"] else words), None)


def main() -> None:
    collect_seldom()
    # Work is spread over the cores by asset and by fold. BLAS's own threads would only spin in its way.
    for library in ("OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    try:
        with keeping_pool():
            build_app(_command_in(sys.argv[1:]))(prog_name="wearcast")
    except InputError as mistake:
        print(f"error: {mistake}", file=sys.stderr)
        sys.exit(2)
    except OSError as cause:
        print(f"error: {cause}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: Out of memory. Use fewer particles, or fewer assets at a time.", file=sys.stderr)
        sys.exit(2)
