"""What the commands in a workspace share: the lock, messages, progress and the fleet table."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import Progress

from wearcast.models.core.errors import InputError
from wearcast.tasks import steps
from wearcast.tasks.core.batches import threaded
from wearcast.tasks.output.decisions import spares_for
from wearcast.tasks.output.terminal import print_forecasts, print_spares, say
from wearcast.tasks.store.workspace import Workspace


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextmanager
def opened(path: Path) -> Iterator[Workspace]:
    """The locked workspace, with the steps' remarks on standard error."""
    log, handler = logging.getLogger("wearcast"), _Remarks()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    log.propagate = False
    try:
        workspace = Workspace.open(path)
        with workspace.lock():
            yield workspace
    except OSError as cause:
        if not cause.errno:
            raise
        raise InputError(
            f"{cause}. What was stored before is intact: mend the cause and run again."
        ) from cause
    finally:
        log.removeHandler(handler)
        log.propagate = True


def run_step(name: str, workspace: Workspace, **options: Any) -> Any:
    console, bars = Console(stderr=True), {}
    with Progress(console=console, transient=True, disable=not console.is_terminal) as display:

        def progress(label: str, done: int, total: int) -> None:
            if label not in bars:
                bars[label] = display.add_task(label)
            display.update(bars[label], completed=done, total=total)

        return steps.load(name)(workspace, threaded, progress, **options)


def show_fleet(workspace: Workspace, table: pd.DataFrame) -> None:
    if workspace.simulated:
        print(f"Simulated {workspace.settings.simulate.rig} fleet: no real machine is behind these numbers.")
    print_forecasts(table)
    if len(table):
        print_spares(spares_for(table, workspace.settings.costs))
