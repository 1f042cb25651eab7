"""Text to numbers. Whether 1.234 is one or a thousand is settled by the other cells, or by the user."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import quoted, setting
from wearcast.tasks.readers.tables.cells import Cells, Column, is_missing, matches
from wearcast.tasks.readers.units import conversion, converted, finest
from wearcast.tasks.readers.vocabulary import unit_of

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_GRAMMAR = {
    ".": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{2,3}})*,\d{{3}})(?:\.\d*)?|\.\d+){_EXPONENT}",
    ",": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}",
}
_EITHER = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_UNIT = r"^(?P<number>.*\d)\s*(?P<unit>[%°µμ][a-zA-Z/]*|\s[a-zA-Z][a-zA-Z/²³23]{0,7}|[mu]m(?:/s)?|h|g)$"
_SPELLINGS = (
    (r"^=\x22(.*)\x22$", r"\1"),  # ="12", as exports keep Excel from reformatting
    ("^'", ""),
    ("^[−–]", "-"),
    (r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2"),
    (r"[ \x{a0}\x{202f}\x{2009}'’](\d{3})\b", r"\1"),
    (r"^(?i:true)$", "1"),
    (r"^(?i:false)$", "0"),
)
MOST_STATE_WORDS = 10  # such as `No Data` or `I/O Timeout`, in one column of numbers


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where missing or unreadable
    unreadable: Bools
    unit: str = ""  # written after each number, or converted to
    words: int = 2**31  # how many different cells are unreadable, where that was counted

    @property
    def is_numeric(self) -> bool:
        """A sensor with state words is still a sensor, if they are few or its numbers are no codes."""
        known = self.values[np.isfinite(self.values)]
        if len(known) >= np.count_nonzero(self.unreadable):
            return True
        is_measured = bool((known % 1).any()) or len(np.unique(known)) > 2 * self.words
        return self.words <= MOST_STATE_WORDS and is_measured


class NumberReader:
    """Reads the columns of one table. `labels` hold names, which say nothing of the decimal mark."""

    def __init__(self, cells: Cells, decimal: str | None, labels: tuple[str, ...] = ()) -> None:
        self.cells = cells
        self.decimal = decimal
        self.labels = labels

    def read(self, column: Column) -> Numbers:
        unit = ""
        if column.is_text:
            values, unreadable, unit = self._parse(column)
        elif pa.types.is_temporal(column.values.type):
            values = np.full(len(column.values), np.nan)
            unreadable = np.ones(len(column.values), bool)
        else:
            values = _cast(column.values)
            unreadable = np.zeros(len(column.values), bool)
        if column.stored is not None:
            values = np.where(np.isnan(column.stored), values, column.stored)
        if not (column.is_text and unreadable.any()):
            return Numbers(values, unreadable, unit)
        return Numbers(values, unreadable, unit, words=len(pc.unique(column.values.filter(unreadable))))

    def _parse(self, column: Column) -> tuple[Floats, Bools, str]:
        text = _typed_text(column)
        plain = self._plain(text)
        if plain is not None:
            return plain, np.zeros(len(plain), bool), ""
        missing = is_missing(text)
        text, units = self._tidy(column, text, missing)
        fits = {mark: matches(text, pattern) for mark, pattern in _GRAMMAR.items()}
        if 2 * np.count_nonzero(fits["."] | fits[","]) < np.count_nonzero(~missing):
            marks = "."  # words, whose few numbers do not matter
        else:
            marks = self.decimal or self._marks(column, text, fits)
        values = np.full(len(text), np.nan)
        for mark in marks:
            digits = pc.replace_substring(text.filter(fits[mark]), ".,".replace(mark, ""), "")
            values[fits[mark]] = _cast(pc.replace_substring(digits, ",", "."))
        endless = np.flatnonzero(np.isnan(values) & ~missing)
        endless = endless[matches(text.take(endless), "(?i)[+-]?inf(?:inity)?")]
        values[endless] = _cast(text.take(endless))
        values, unit = self._in_one_unit(column, values, units)
        return values, np.isnan(values) & ~missing, unit

    def _in_one_unit(
        self, column: Column, values: Floats, units: pd.Categorical | None
    ) -> tuple[Floats, str]:
        if units is None:
            return values, ""
        written = [unit for unit in units.categories if unit]
        target = _unit_in_heading(column) or finest(written) or written[0]
        if len(written) == 1 and not conversion(written[0], target):
            return values, written[0]
        for unit in set(written) - {target}:
            values[units == unit] = converted(values[units == unit], unit, target)
            self.cells.warnings.append(f"Cells of {quoted(column.name)} in {unit} are converted to {target}.")
        return values, target

    def _plain(self, text: pa.Array) -> Floats | None:
        """The quick way, for a column of bare numbers whose first cells leave no doubt of the mark."""
        head = text.slice(0, 2000)
        marks = _proven_marks(head)
        if self.decimal and marks - {self.decimal}:
            return None
        text = pc.if_else(pc.equal(text, ""), None, text)
        if "." not in marks and pc.any(pc.match_substring(text, ".")).as_py():
            return None
        try:
            return _cast(pc.replace_substring(text, ",", ".") if marks == {","} else text)
        except pa.ArrowInvalid:
            return None

    def _tidy(self, column: Column, text: pa.Array, missing: Bools) -> tuple[pa.Array, pd.Categorical | None]:
        """Bring unusual spellings to the usual. Also gives each cell's unit, where units were taken off."""
        odd = ~missing & ~matches(text, r"[+-]?[\d.,]*\d" + _EXPONENT)
        if not odd.any():
            return text, None
        encoded = text.filter(odd).dictionary_encode()
        cells = encoded.dictionary
        parts = pc.extract_regex(cells, _UNIT)
        spellings = pc.struct_field(parts, "unit").fill_null("").dictionary_encode()
        names = np.array(
            [one and unit_of("", one.strip()) for one in spellings.dictionary.to_pylist()], object
        )
        units = np.full(len(text), "", object)
        units[odd] = names[spellings.indices.to_numpy()][encoded.indices.to_numpy()]
        written = set(names) - {""}
        stated = _unit_in_heading(column)
        # Unless the heading tells, a bare number among numbers with units may be in any of them.
        has_enough = np.count_nonzero(units) >= 0.9 * matches(text, r".*\d.*").sum()
        is_usable = bool(written) and (
            (has_enough and finest(written) is not None)
            or (bool(stated) and finest({*written, stated}) is not None)
        )
        if is_usable:
            cells = pc.coalesce(pc.struct_field(parts, "number"), cells)
            if len(written) > 1 and not stated:
                text = pc.if_else(~odd & ~missing, "no unit", text)
        cells = pc.utf8_normalize(cells, "NFKC")
        for pattern, replacement in _SPELLINGS:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        return pc.replace_with_mask(text, odd, cells.take(encoded.indices)), pd.Categorical(
            units
        ) if is_usable else None

    def _marks(self, column: Column, text: pa.Array, fits: dict[str, Bools]) -> str:
        """The decimal marks to read this column with."""
        ambiguous = np.flatnonzero(matches(text, _EITHER))
        if not len(ambiguous):
            return ".,"
        own = {mark for mark, other in (".,", ",.") if (fits[mark] & ~fits[other]).any()}
        proven = own or self._marks_elsewhere
        example = text[ambiguous[0]].as_py()
        has_comma = pc.any(pc.match_substring(text, ",")).as_py()
        # No program writes 250 beside 1.000 and means one.
        grouped = matches(text, r"\d{1,3}").any() and matches(text, r"[1-9]\d{0,2}[.,]\d\d0").any()
        if len(own) == 1 or (len(proven) == 1 and not (grouped and proven <= set(example))):
            return next(iter(proven))
        if not own and not has_comma and not grouped and self.cells.delimiter != ";":
            return "."
        raise InputError(
            f"{self.cells.where(ambiguous[0])}: {quoted(example)} in column {quoted(column.name)} could be a "
            f"fraction or thousands. Give the decimal mark, '.' or ',', with {setting('decimal')}."
        )

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        columns = [c for c in self.cells.columns if c.is_text and c.name not in self.labels]
        rows = np.arange(0, len(self.cells.lines), len(self.cells.lines) // 5000 + 1)
        return {mark for column in columns for mark in _proven_marks(_typed_text(column.take(rows)))}


def _unit_in_heading(column: Column) -> str:
    return unit_of(column.name, column.unit)


def _proven_marks(text: pa.Array) -> set[str]:
    """Marks that some cell cannot be read without, as 0.5 or 1.234,5."""
    point, comma = (matches(text, _GRAMMAR[mark]) for mark in ".,")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _typed_text(column: Column) -> pa.Array:
    """Without the cells that are stored as numbers."""
    text = column.text()
    return text if column.stored is None else pc.if_else(np.isnan(column.stored), text, "")


def _cast(values: pa.Array) -> Floats:
    return values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
