"""A sign of life for work that cannot count its own steps."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn


@contextmanager
def working(label: str) -> Iterator[None]:
    """A spinner and the time so far, on a terminal only. It leaves no trace."""
    console = Console(stderr=True)
    columns = (SpinnerColumn(), TextColumn(label), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as display:
        display.add_task(label, total=None)
        yield
