"""Columns that tell the quality of readings: of a whole row, or of the sensor that they are named after."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from wearcast.models.core.arrays import Bools, Ints
from wearcast.tasks.core.names import column_key, find_column, listed, quoted, setting, split_unit
from wearcast.tasks.readers.marks import words_in
from wearcast.tasks.readers.meanings import FLAGS, meaning_of
from wearcast.tasks.readers.roles import no_column
from wearcast.tasks.readers.tables.account import QUALITY
from wearcast.tasks.readers.tables.cells import Cells, Column
from wearcast.tasks.settings.reading import ReadOptions

# Words of a heading.
NAMES_QUALITY = frozenset(("quality", "qual", "opcquality", "qualitydetail", "qualitycode", "statuscode"))
TRUE_IF_GOOD = frozenset(("good", "isgood", "valid", "isvalid", "validity"))
TRUE_IF_BAD = frozenset(("bad", "isbad", "invalid", "questionable", "isquestionable", "uncertain", "suspect"))
MAY_NAME_QUALITY = frozenset(("status", "q", "flag", "flags"))  # only where the cells say so too
FILLERS = frozenset(("is", "opc", "da", "ua", "data", "code", "detail", "value", "tag", "reading", "signal"))
HEADING_WORDS = NAMES_QUALITY | TRUE_IF_GOOD | TRUE_IF_BAD | MAY_NAME_QUALITY
# Cells. 192 to 219 are the good codes of OPC DA.
GOOD = re.compile(r"good.*|ok|valid|true|19[2-9]|20\d|21\d")
BAD = re.compile(r"bad.*|unc.*|invalid|questionable|suspect|stale|false")
MOST_WORDS = 30  # a column with more holds measurements, such as the quality of a surface
MOST_NAMED = 5


@dataclass
class Quality:
    columns: set[str] = field(default_factory=set)  # which are no sensors
    bad_rows: Bools | None = None
    bad_cells: dict[str, Bools] = field(default_factory=dict)  # by sensor

    def of(self, sensor: str) -> Bools | None:
        """Where its readings are bad."""
        found = [bad for bad in (self.bad_rows, self.bad_cells.get(sensor)) if bad is not None]
        return np.any(found, axis=0) if found else None

    def take(self, rows: Ints) -> "Quality":
        bad_rows = None if self.bad_rows is None else self.bad_rows[rows]
        return Quality(self.columns, bad_rows, {name: bad[rows] for name, bad in self.bad_cells.items()})


def quality_headings(names: Sequence[str], options: ReadOptions) -> dict[str, str | None]:
    """Those that may tell a quality, each with the column that it speaks of. None: the whole row."""
    by_words = {tuple(_words(name)): name for name in names}
    found: dict[str, str | None] = {}
    for name in names:
        words = _words(name)
        if HEADING_WORDS.isdisjoint(words):
            continue
        rest = [word for word in words if word not in HEADING_WORDS]
        bare = [word for word in rest if word not in FILLERS]
        subject = by_words.get(tuple(rest)) or by_words.get(tuple(bare)) or by_words.get((*bare, "value"))
        if subject or not bare:
            found[name] = subject if bare else None
    if stated := find_column(options.quality or "", names):
        found = {name: subject for name, subject in found.items() if subject} | {stated: found.get(stated)}
    return found


def read_quality(cells: Cells, options: ReadOptions, taken: Collection[str | None], is_long: bool) -> Quality:
    """Columns that are `taken` have another role. In a long table, no column of its own is a sensor."""
    names = [name for name in cells.names if name not in taken]
    stated = find_column(options.quality or "", names)
    if options.quality and not stated and is_long:
        raise no_column(cells, options.quality, "quality")
    quality = Quality()
    unclear = []
    for name, subject in quality_headings(cells.names, options).items():
        if name in taken:
            continue
        words = words_in(cells[name])
        verdicts = _verdicts(name, list(words.categories), options, is_certain=name == stated)
        if verdicts is not None:
            _set_aside(cells, quality, cells[name], subject, verdicts)
        elif name == stated or _holds_codes(name, list(words.categories), is_long):
            unclear.append((name, subject))
    for name, subject in unclear:
        if subject is None and quality.bad_rows is not None:
            quality.columns.add(name)
            cells.account.leave(name, "another column tells the quality")
        else:
            # 0 is good in OPC UA and bad in OPC DA. Only the other files can tell which this is.
            categories = list(words_in(cells[name]).categories)
            _set_aside(cells, quality, cells[name], subject, [not word for word in categories])
            cells.account.unclear_quality = (
                f"{cells.file}: column {quoted(name)} holds {listed(categories)}. Say which qualities are "
                f"good with {setting('good')}, or leave the column out with {setting('ignore')}."
            )
    return quality


def tells_quality(column: Column, options: ReadOptions) -> bool:
    """Whether a column under a heading such as `status` says good and bad, and not how a life ended."""
    words = [word for word in words_in(column).categories if word]
    if any(column_key(word) in map(column_key, options.words or ()) for word in words):
        return False
    plain = list(map(_plain, words))
    is_about_quality = all(GOOD.fullmatch(word) or not meaning_of(word) for word in plain)
    return is_about_quality and any(re.match("bad|unc|good[_ ]?[a-z]", word) for word in plain)


def _words(name: str) -> list[str]:
    bare, bracketed = split_unit(name)
    return column_key(name if column_key(bracketed) in HEADING_WORDS else bare).split("_")


def _plain(word: str) -> str:
    return unicodedata.normalize("NFKC", word).lower().removesuffix(".0")


def _verdicts(name: str, words: list[str], options: ReadOptions, is_certain: bool) -> list[bool] | None:
    """Whether each word is good, as an empty cell is. None if the words tell no quality."""
    heading = set(_words(name))
    said = list(map(_plain, words))
    flags = [FLAGS.get(column_key(word)) for word in said if word]
    if heading & (TRUE_IF_GOOD | TRUE_IF_BAD) and None not in flags and not (is_certain and options.good):
        return [not word or FLAGS[column_key(word)] == heading.isdisjoint(TRUE_IF_BAD) for word in said]
    is_named = is_certain or not heading.isdisjoint(NAMES_QUALITY)
    if len(words) > MOST_WORDS and not is_certain:
        return None
    if options.good and (is_named or any(word in map(_plain, options.good) for word in said)):
        return [word in {"", *map(_plain, options.good)} for word in said]
    if is_named:
        is_known = any(GOOD.fullmatch(word) or BAD.fullmatch(word) for word in said)
    else:
        is_known = any(re.match("good|bad|uncertain", word) for word in said)
    return [not word or bool(GOOD.fullmatch(word)) for word in said] if is_known else None


def _holds_codes(name: str, words: list[str], is_long: bool) -> bool:
    """Beside sensors, a `quality` of 1 to 5 may be a grade. A code of OPC is 0, or a multiple of 4."""
    if NAMES_QUALITY.isdisjoint(_words(name)) or len(words) > MOST_WORDS:
        return False
    codes = [_plain(word) for word in words if word]
    return is_long or all(code.isdecimal() and int(code) % 4 == 0 for code in codes)


def _set_aside(
    cells: Cells, quality: Quality, column: Column, subject: str | None, verdicts: list[bool]
) -> None:
    words = words_in(column)
    bad = ~np.array(verdicts, bool)[words.codes]
    if subject:
        quality.bad_cells[subject] = quality.bad_cells.get(subject, False) | bad
    else:
        quality.bad_rows = bad if quality.bad_rows is None else quality.bad_rows | bad
    quality.columns.add(column.name)
    account = cells.account
    account.use(column.name, f"{QUALITY} of {quoted(subject)}" if subject else QUALITY)
    account.options |= {"quality", "good"}
    account.good_rows = (account.good_rows or 0) + int((~bad).sum())
    # With no file and no count, so that an export of a thousand files says it once.
    is_flag = not (TRUE_IF_GOOD | TRUE_IF_BAD).isdisjoint(_words(column.name))
    for word in islice(words.categories[~np.array(verdicts, bool)], MOST_NAMED):
        which = f"whose {quoted(column.name)} is" if is_flag and not subject else "of the quality"
        cells.warnings.append(f"Readings {which} {quoted(word)} are set aside.")
