"""A table's cells before anything is made of them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.tasks.readers.tables.account import Account
from wearcast.tasks.readers.vocabulary import MISSING


@dataclass(frozen=True)
class Column:
    name: str
    values: pa.Array  # text, or the type that the file stores
    unit: str = ""
    # In a sheet, cells differ in type: `values` has all as text, and this has those stored as numbers.
    stored: Floats | None = None

    @property
    def is_text(self) -> bool:
        return pa.types.is_large_string(self.values.type)

    def text(self) -> pa.Array:
        """Without outer spaces. An empty cell is ''."""
        return pc.utf8_trim_whitespace(self.values.cast(pa.large_string()).fill_null(""))

    def cell(self, row: int) -> str:
        return self.take(np.array([row])).text()[0].as_py()

    def take(self, rows: Ints) -> Column:
        stored = None if self.stored is None else self.stored[rows]
        return replace(self, values=self.values.take(rows), stored=stored)


@dataclass
class Cells:
    file: str
    columns: list[Column]
    lines: Ints  # the row number that a person sees, for each row
    delimiter: str | None = None  # of delimited text
    named: bool = True  # False: there was no header
    preamble: list[str] = field(default_factory=list)  # title rows above the header
    warnings: list[str] = field(default_factory=list)
    # Rows that do not fit the header, by row number, and why.
    broken: dict[int, str] = field(default_factory=dict)
    ends_short: bool = False  # the last row, and no other, lacks cells
    account: Account = field(default_factory=Account)  # shared with every table that is made from this one
    _places: dict[str, int] = field(default_factory=dict, repr=False, compare=False)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def __getitem__(self, name: str) -> Column:
        # Columns are replaced and added after a table is made, so a remembered place is checked.
        place = self._places.get(name, len(self.columns))
        if place >= len(self.columns) or self.columns[place].name != name:
            self._places = {column.name: k for k, column in reversed(list(enumerate(self.columns)))}
        return self.columns[self._places[name]]

    def where(self, row: int) -> str:
        return f"{self.file}, row {self.lines[row]}"

    def texts(self, rows: Ints) -> list[list[str]]:
        """A few rows, as lists of text."""
        columns = [column.take(rows).text().to_pylist() for column in self.columns]
        return [list(row) for row in zip(*columns, strict=True)]

    def take(self, rows: Ints) -> Cells:
        return replace(self, columns=[column.take(rows) for column in self.columns], lines=self.lines[rows])


def flags(condition: pa.Array) -> Bools:
    return condition.fill_null(False).to_numpy(zero_copy_only=False)


def matches(text: pa.Array, pattern: str) -> Bools:
    return flags(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def is_missing(text: pa.Array) -> Bools:
    return flags(pc.is_in(pc.utf8_lower(text), pa.array(sorted(MISSING), text.type)))
