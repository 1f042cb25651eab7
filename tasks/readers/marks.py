"""What a table says in words: categories, and how a life ended. A word is kept only where it changes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import column_key, listed, quoted, setting, visible
from wearcast.tasks.readers.meanings import (
    FLAGS,
    RUNS,
    meaning_of,
    note_own_words,
    outcome_meanings,
    tells_censoring,
)
from wearcast.tasks.readers.tables.cells import Cells, Column
from wearcast.tasks.readers.vocabulary import MISSING

# Topics other than attributes. No heading starts with a line break.
OUTCOME, LAST_OUTCOME, MODE, LAST_WORKING, INSTALLED = (
    f"\n{name}" for name in ("outcome", "last outcome", "mode", "last working", "installed")
)
NO_MEANING = "?"  # starts an outcome that is the user's own word
ENDINGS = frozenset(("failed", "suspended", "replaced", "renewed"))
MOST_CATEGORIES = 10_000  # beyond this, a column holds remarks


class Mark(NamedTuple):
    """From `time` on, the asset's column `topic` reads `word`."""

    time: float
    topic: str
    word: str

    @property
    def ends_life(self) -> bool:
        return self.topic in (OUTCOME, LAST_OUTCOME) and self.word in ENDINGS


Marks = dict[str, list[Mark]]  # by asset


def words_in(column: Column) -> pd.Categorical:
    """A missing word is ''."""
    encoded = column.text().dictionary_encode()
    words = [visible(word) for word in encoded.dictionary.to_pylist()]
    plain = pd.Categorical(["" if word.lower() in MISSING else word for word in words])
    return plain.take(encoded.indices.to_numpy())


def flags_in(column: Column) -> Floats:
    """1 where a word says that the machine runs, 0 where it stands, and NaN for any other."""
    words = words_in(column)
    return np.array([RUNS.get(column_key(word), np.nan) for word in words.categories], float)[words.codes]


def marks_of(names: pd.Series, time: Floats, topics: Mapping[str, pd.Categorical]) -> Marks:
    """Rows with no name or no time count for nothing."""
    marks: Marks = {}
    if not topics:
        return marks
    codes, assets = pd.factorize(names)
    order = np.lexsort((time, codes))
    order = order[~np.isnan(time[order])]
    starts = np.diff(codes[order], prepend=-1) != 0
    for topic, words in topics.items():
        rows = order[starts | (np.diff(words.codes[order], prepend=-1) != 0)]
        for asset, when, word in zip(assets.take(codes[rows]), time[rows].tolist(), words[rows], strict=True):
            marks.setdefault(asset, []).append(Mark(when, topic, word))
    marks.pop("", None)
    return marks


def outcomes_in(
    cells: Cells, column: Column, names: pd.Series, time: Floats, own: Mapping[str, str] | None, stated: bool
) -> dict[str, pd.Categorical]:
    """The column's meanings under their topic, or nothing if it turns out to tell something else."""
    words = words_in(column)
    is_censored = tells_censoring(column.name)
    categories = list(words.categories)
    note_own_words(cells, categories, own)
    found = outcome_meanings(column.name, categories, own)
    meanings = [meaning or NO_MEANING + word for word, meaning in zip(categories, found, strict=True)]
    # Under `censored` the rows before the last say 0, which is no failure.
    topics = {LAST_OUTCOME if is_censored else OUTCOME: pd.Categorical(meanings).take(words.codes)}
    unknown = [word[1:] for word in meanings if word.startswith(NO_MEANING)]
    is_in_words = any(meaning_of(word, own) in ENDINGS for word in words.categories)
    has_codes = not is_in_words and any(word.lstrip("-")[:1].isdigit() for word in unknown)
    if unknown and (has_codes or not ENDINGS & set(meanings)):
        doubt = f"{listed(unknown)} in column {quoted(column.name)} has no known meaning"
        remedy = f"Give it one with {setting('words')}, such as {unknown[-1]}=failed"
    elif not stated and column_key(column.name) == "status" and _comes_and_goes(words, topics, names, time):
        doubt = f"column {quoted(column.name)} comes and goes, unlike a failure"
        remedy = f"Name it with {setting('running')} or {setting('outcome')}"
    else:
        cells.account.use(column.name, "outcome")
        cells.account.options.add("outcome")
        return topics
    if stated:
        raise InputError(f"{cells.file}: {doubt}. {remedy}.")
    cells.account.leave(column.name, doubt)
    cells.warnings.append(f"{cells.file}: {doubt}, so the column is not used. {remedy}.")
    return {}


def _comes_and_goes(
    words: pd.Categorical, topics: Mapping[str, pd.Categorical], names: pd.Series, time: Floats
) -> bool:
    """A `status` of 0 and 1 may as well say that the machine runs."""
    if not all(column_key(word) in FLAGS for word in words.categories if word):
        return False
    return any(mark.word == "failed" for own in marks_of(names, time, topics).values() for mark in own[:-1])
