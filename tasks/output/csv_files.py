"""CSV that a spreadsheet opens safely and that wearcast reads back the same."""

import csv
import io
import sys
from pathlib import Path

import pandas as pd

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import write_text
from wearcast.tasks.core.names import escape_formula


def csv_text(frame: pd.DataFrame) -> str:
    """Numbers keep every digit, a missing value is an empty cell, and no text can run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(escape_formula(str(name)) for name in frame.columns)
    writer.writerows(zip(*(_cells(column) for _, column in frame.items()), strict=True))
    return text.getvalue()


def _cells(column: pd.Series) -> list[object]:
    values = column.to_numpy(object, na_value="").tolist()
    if column.dtype.kind in "fiub":
        return values
    texts = list(map(str, values))
    safe = {text: escape_formula(text.replace("\r\n", "\n").replace("\r", "\n")) for text in set(texts)}
    return list(map(safe.__getitem__, texts))


def write_csv(table: pd.DataFrame | str, path: Path | str) -> None:
    """A table, or its `csv_text`. `-` is standard output."""
    text = table if isinstance(table, str) else csv_text(table)
    if str(path) == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode(errors="replace"))
        return
    try:
        write_text(Path(path), text)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Close it, or choose another path."
        ) from None
