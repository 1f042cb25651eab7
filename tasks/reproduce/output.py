"""Run a paper's experiments, showing each finding as it comes and keeping it in a folder."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from textwrap import fill

import numpy as np

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.tasks.core.files import replacing, write_text
from wearcast.tasks.reproduce import PAPERS
from wearcast.tasks.reproduce.findings import Finding, Plot, Table

SHORT_FORM = "This is the short form: fewer cases and samples, so the figures are rough."


def reproduce(paper: str, data: Path | None, out: Path, quick: bool) -> Iterator[str]:
    """Yield the findings as Markdown. `out` gets a CSV per table, a PNG per plot, and `results.md`."""
    if paper not in PAPERS:
        raise unknown_name("paper", paper, PAPERS)
    if data is not None and not data.is_dir():
        raise InputError(f"{data} is not a folder. Give --data the folder that holds the data sets.")
    blocks = [f"# {PAPERS[paper]}", *([SHORT_FORM] if quick else [])]
    shown = 0
    for finding in import_module(f"wearcast.tasks.reproduce.{paper}").run(data, quick):
        try:
            blocks.append(_keep(finding, out))
            write_text(out / "results.md", "\n\n".join(blocks) + "\n")
        except OSError as error:
            raise InputError(f"Cannot write to {out}: {error.strerror}. Choose another --out.") from error
        yield from blocks[shown:]
        shown = len(blocks)


def _keep(finding: Finding, out: Path) -> str:
    if isinstance(finding, Plot):
        finding.figure.suptitle(finding.title)
        with replacing(out / f"{finding.name}.png") as temporary:
            finding.figure.savefig(temporary, format="png", dpi=110)
        return f"![{finding.title}]({finding.name}.png)"
    if isinstance(finding, Table):
        write_text(out / f"{finding.name}.csv", finding.frame.to_csv(index=False, float_format="%.6g"))
        return "\n\n".join(filter(None, [f"## {finding.title}", _markdown(finding), fill(finding.note, 110)]))
    return fill(finding, 110)


def _markdown(table: Table) -> str:
    """Padded, so that it reads as well on a terminal as rendered."""
    columns = [[str(name), *map(_cell, values)] for name, values in table.frame.items()]
    widths = [max(map(len, column)) for column in columns]
    lines = [list(map(str.ljust, row, widths)) for row in zip(*columns, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if np.isnan(value):
            return "-"
        return f"{value:.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.4g}"
    return "-" if value is None else str(value).replace("|", "\\|")
