"""What the commands in a workspace share: the lock, messages, progress and the fleet table."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import Progress

from wearcast.models.core.errors import InputError
from wearcast.tasks import steps
from wearcast.tasks.core import batches
from wearcast.tasks.core.processes import keeping_pool
from wearcast.tasks.core.stages import dvc_stage
from wearcast.tasks.output.conditions import is_watched
from wearcast.tasks.output.terminal import print_forecasts, print_remark, print_spares
from wearcast.tasks.store.replay import keeps_versioned_readings
from wearcast.tasks.store.workspace import Workspace

LINE_EVERY = 2  # seconds


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print_remark(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextmanager
def opened(path: Path) -> Iterator[Workspace]:
    """The locked workspace, with the steps' remarks on standard error."""
    log = logging.getLogger("wearcast")
    handler = _Remarks()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    log.propagate = False
    try:
        workspace = Workspace.open(path)
        with workspace.lock(), keeping_pool():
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


@contextmanager
def progress_display(heading: str) -> Iterator[batches.Progress]:
    """Bars on a terminal, under one that moves all the while. Elsewhere, as in a log, a line now and then."""
    console = Console(stderr=True)
    bars = {}
    last_line = time.monotonic()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as display:
        display.add_task(heading, total=None)

        def progress(label: str, done: int, total: int) -> None:
            nonlocal last_line
            if label not in bars:
                bars[label] = display.add_task(f"  {label}")
            display.update(bars[label], completed=done, total=total if total > 1 or done else None)
            if not console.is_terminal and 0 < done < total and time.monotonic() > last_line + LINE_EVERY:
                print_remark(f"{label}: {done / total:.0%}")
                last_line = time.monotonic()

        yield progress


def run_step(name: str, workspace: Workspace, **options: Any) -> Any:
    if name == "ingest" and dvc_stage(workspace.root):
        from wearcast.tasks.own_code.digests import note_digests

        note_digests(workspace)
    if name == "ingest" and keeps_versioned_readings(workspace):
        return steps.Done("Kept the readings of this commit. To take in today's, run `wearcast run`.")
    with progress_display(name.capitalize()) as progress:
        return steps.load(name)(workspace, batches.threaded, progress, **options)


def show_fleet(workspace: Workspace, table: pd.DataFrame) -> None:
    if workspace.simulated:
        print(f"Simulated {workspace.settings.simulate.rig} fleet: no real machine is behind these numbers.")
    print_forecasts(table)
    if len(table) and not is_watched(table):
        print_spares(table, workspace.settings.costs_for)
