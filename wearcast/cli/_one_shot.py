"""What the commands without a workspace say and check around their work."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.options import is_reference
from wearcast.models.methods import METHODS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wearcast.cli._flags import Changes
    from wearcast.tasks.dataset.assemble import Readings

NEVER_WRITTEN = (
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".parquet",
    ".json",
    ".jsonl",
    ".pdf",
    ".docx",
    ".gz",
    ".zip",
)


def check_methods(names: Iterable[str]) -> None:
    for name in names:
        if name not in METHODS and not is_reference(name):
            raise unknown_name("method", name, METHODS)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None], may_be: str = "") -> None:
    """Before the work, so that none is wasted, and so that no user's file is ever replaced or added to."""
    given = [path.resolve() for path in inputs if path]
    files = [path for path in outputs if path and str(path) != "-"]
    for output in files:
        target = output.resolve()
        if output.suffix.lower() in set(NEVER_WRITTEN) - {may_be}:
            raise InputError(
                f"{output} would not open, since this command writes no {output.suffix} files. "
                "Tables are written as .csv, and the report as .html."
            )
        if sum(path.resolve() == target for path in files) > 1:
            raise InputError(f"{output} is named for two outputs. Give each its own file.")
        if target in given:
            raise InputError(f"{output} is an input. Choose another name for the output.")
        if target.exists() and not target.is_file():
            raise InputError(
                f"{output} is not a regular file. Give the name of a file, or - for standard output."
            )
        folder = next(parent for parent in target.parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"{output} cannot be written, since {folder} is not a folder open to writing.")
        if target.suffix.lower() != ".html" and any(path in target.parents for path in given):
            raise InputError(
                f"{output} lies in an input folder, and would be read as data. Write it elsewhere."
            )


def check_picture(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{path} would not open. The picture is written as .png or .svg.")


def save_picture(figure: Figure, path: Path) -> None:
    from wearcast.tasks.core.files import replacing

    with replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=110)


def inputs_of(reading: Changes, *sources: Path | str | None) -> list[Path | None]:
    named = (*sources, *(reading["data"].get(name) for name in ("events", "attributes", "tags")))
    return [Path(source) for source in named if source]


def settings_from(reading: Changes, **sections: object) -> Changes:
    """The flags of a command, as the API's `settings`."""
    from wearcast.tasks.settings.layers import changes_in

    return reading | {name: changes_in(section) for name, section in sections.items()}


@contextmanager
def remarks_shown() -> Iterator[None]:
    """What the API remarks on as it works, on standard error."""
    from wearcast.tasks.output.terminal import print_remark
    from wearcast.tasks.output.waiting import working

    class Saying(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            print_remark(record.getMessage())

    log = logging.getLogger("wearcast.remarks")
    handler = Saying()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    log.propagate = False
    try:
        with working("Working"):
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)
        log.propagate = True


def describe(label: str, readings: Readings) -> None:
    """What was read and how, on standard error."""
    from wearcast.tasks.output.terminal import print_remark

    table = readings.table
    counts = {"asset": table["asset"].nunique() + len(readings.problems), "reading": len(table)}
    counts |= {"sensor": len(readings.sensors)} if readings.sensors else {}
    sizes = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    choices = "; ".join(f"{role} from {choice}" for role, choice in readings.choices.items())
    print_remark(f"{label}: {sizes}" + (f"; {choices}." if choices else "."))
    for warning in readings.warnings:
        print_remark(f"warning: {warning}")
