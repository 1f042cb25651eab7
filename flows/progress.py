"""What a person sees of a run: a live display in the foreground, a line for each step under `serve`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from wearcast.tasks.output.terminal import harmless


class Watcher:
    """Hears of a run's progress, and says nothing."""

    def began(self, step: str) -> None: ...

    def advanced(self, label: str, done: int, total: int) -> None: ...

    def finished(self, step: str, summary: str) -> None: ...

    def failed(self, failure: Exception) -> None: ...


class Journal(Watcher):
    """Dated lines on standard output, which `serve` passes on."""

    def finished(self, step: str, summary: str) -> None:
        print(f"{datetime.now():%Y-%m-%d %H:%M:%S}  {step:<9}{harmless(summary)}", flush=True)

    def failed(self, failure: Exception) -> None:
        self.finished("FAILED", str(failure) or type(failure).__name__)


class Display(Watcher):
    """A bar for the step at work, under a line for each finished one. Off a terminal, only the lines."""

    def __init__(self, bar: Progress) -> None:
        self._bar = bar
        self._task = bar.add_task("start", total=None, detail="")

    def began(self, step: str) -> None:
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(step, total=None, detail="")

    def advanced(self, label: str, done: int, total: int) -> None:
        self._bar.update(self._task, completed=done, total=total, detail=f"{harmless(label)} {done}/{total}")

    def finished(self, step: str, summary: str) -> None:
        self.print_line(step, summary, "green")

    def print_line(self, heading: str, text: str, style: str) -> None:
        console = self._bar.console
        if not console.is_terminal:
            console.out(f"{heading:<9}{harmless(text)}", highlight=False)
            return
        line = Table.grid("", "")
        line.columns[0].width = 9
        line.columns[1].overflow = "fold"
        line.add_row(Text(heading, style), Text(harmless(text)))
        console.print(line)


class _Remarks(logging.Handler):
    def __init__(self, display: Display) -> None:
        super().__init__()
        self._display = display

    def emit(self, record: logging.LogRecord) -> None:
        heading, style = ("warning", "yellow") if record.levelno >= logging.WARNING else ("note", "dim")
        self._display.print_line(heading, record.getMessage(), style)


_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def current_watcher() -> Watcher:
    return _WATCHER.get() or Journal()


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


@contextmanager
def diverted(logger_name: str, handler: logging.Handler) -> Iterator[None]:
    """Send a logger's records to one handler and nowhere else."""
    logger = logging.getLogger(logger_name)
    before = logger.handlers, logger.propagate
    logger.handlers = [handler]
    logger.propagate = False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = before


@contextmanager
def live_display() -> Iterator[Display]:
    console = Console(stderr=True)
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description:<8}"),
        BarColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[detail]}", markup=False),
    )
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        display = Display(bar)
        with diverted("wearcast", _Remarks(display)):
            yield display
