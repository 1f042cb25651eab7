"""Rows among the data that are none: comments, repeats of the header, and the footer."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.arrays import Ints
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, listed
from wearcast.tasks.readers.tables.cells import Cells, flags, matches
from wearcast.tasks.readers.vocabulary import SIGN_OFFS, SUMMARIES, is_value, is_word

COMMENT = r"(?:#|//)(?:\D.*)?"
MOST_FOOTER_ROWS = 12


def without_remarks(
    grid: Cells, body: Ints, header: list[str], units: list[str], numeric: list[int], has_footer: bool
) -> Ints:
    """`body` holds the rows of `grid` below its header, and `numeric` the columns of numbers or dates."""
    if not numeric or not len(body):
        return body
    first = next((k for k, name in enumerate(header) if name), 0)
    labels = grid.columns[first].take(body).text()
    # Arrow narrows millions of rows down to the few that deserve a closer look.
    wordy = np.flatnonzero(matches(grid.columns[numeric[-1]].take(body).text(), r"(?s)(?:[^\d+.-].*)?"))
    starts = pc.utf8_lower(labels.take(wordy))
    headings = pa.array([name.lower() for name in header if name], starts.type)
    suspects = wordy[matches(starts, COMMENT) | flags(pc.is_in(starts, headings))]
    keys = list(map(column_key, header))
    keep = np.ones(len(body), bool)
    for index, row in zip(suspects, grid.texts(body[suspects]), strict=True):
        if list(map(column_key, row)) == keys:
            keep[index] = False
            for below in grid.texts(body[index + 1 : index + 2]):
                if all(not is_value(below[k]) for k in numeric) and any(is_word(below[k]) for k in numeric):
                    keep[index + 1] = False
                    if below not in (units, header):
                        raise _second_header(grid, body[index + 1])
        elif sum(column_key(cell) in keys for cell in row if cell) > 1:
            raise _second_header(grid, body[index])
        elif re.fullmatch(COMMENT, row[first]) and not any(is_value(row[k]) for k in numeric if k != first):
            keep[index] = False
    body = body[keep]
    end = len(body)
    for row in grid.texts(body[1:][-MOST_FOOTER_ROWS:])[::-1]:
        if not has_footer or not _is_footer(row, labels, numeric):
            break
        end -= 1
    if end < len(body):
        words = [" ".join(row).strip() for row in grid.texts(body[end:])]
        grid.warnings.append(f"{grid.where(body[end])}: left out as a footer: {listed(words, 3)}.")
    return body[:end]


def _second_header(grid: Cells, row: int) -> InputError:
    return InputError(
        f"{grid.where(row)}: a second header, with other columns or units. "
        "Put each table in a file of its own, and give their folder."
    )


def _is_footer(row: list[str], labels: pa.Array, numeric: list[int]) -> bool:
    """In doubt it is not: a bogus asset in the forecast does less harm than a real one left out."""
    label, *others = filter(None, row)
    if re.fullmatch(r"\(?\d+ (rows?|records?)\b.*", label) and not others:
        return True
    if is_value(label) or pc.sum(pc.equal(labels, label)).as_py() > 1:
        return False
    key = column_key(label)
    if key in SUMMARIES or key.split("_")[0] in SIGN_OFFS or label.endswith(":"):
        return True
    cells = [row[k] for k in numeric if row[k] != label]
    return not any(map(is_value, cells)) and (not others or any(map(is_word, cells)))
