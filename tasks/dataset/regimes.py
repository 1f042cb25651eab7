"""What a machine was running when: a programme, product or recipe, in words or in codes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats, Ints, Words
from wearcast.models.core.regimes import codes_in_words, is_regime_heading
from wearcast.tasks.readers.marks import Mark

LIVES_IN_MIX = 10  # before a part, whose mix of regimes stands for the machine's usual one
MOST_IN_MIX = 20  # words


@dataclass(frozen=True)
class Timeline:
    """A word holds until the next. Before the first, it is not known."""

    time: Floats  # of each change
    places: Ints  # among the levels, from each change on
    levels: Words  # the first is '', for not known
    is_code: bool = False

    @classmethod
    def of(cls, time: Floats, words: Words, *, is_code: bool = False) -> "Timeline":
        levels, places = np.unique(np.append("", words), return_inverse=True)
        return cls(time, places[1:], levels, is_code)

    @classmethod
    def of_marks(cls, marks: Sequence[Mark]) -> "Timeline":
        """A word that is there from the first row on was there before it. A blank changes nothing."""
        kept = [mark for mark in marks if mark.word]
        time = np.array([mark.time for mark in kept], float)
        time[: int(bool(marks[0].word))] = -np.inf
        return cls.of(time, np.array([mark.word for mark in kept], str))

    @classmethod
    def of_codes(cls, time: Floats, codes: Floats) -> "Timeline":
        changes = np.diff(codes, prepend=np.nan) != 0
        return cls.of(time[changes], codes_in_words(codes[changes]), is_code=True)

    def places_at(self, time: Floats) -> Ints:
        return np.append(0, self.places)[np.searchsorted(self.time, time, side="right")]

    def commonest(self, moments: Floats, ends: Floats) -> Ints:
        """Among the `moments` of each row. The rows end at `ends`."""
        pairs = np.searchsorted(ends, moments) * len(self.levels) + self.places_at(moments)
        pairs, counts = np.unique(pairs, return_counts=True)
        rows, places = np.divmod(pairs, len(self.levels))
        order = np.lexsort((counts, rows))
        return places[order][np.diff(rows[order], append=-1) != 0]

    def numbers(self, places: Ints) -> Floats:
        return np.append(np.nan, self.levels[1:].astype(float))[places]


def attributes_and_regimes(words: Mapping[str, Words]) -> tuple[dict[str, str], dict[str, Words]]:
    """The columns with one word throughout a life, and those whose word changes in it."""
    attributes: dict[str, str] = {}
    regimes: dict[str, Words] = {}
    for name, own in words.items():
        if (own == own[0]).all():
            attributes |= {name: str(own[0])} if own[0] else {}
        elif is_regime_heading(name) or len(set(own.tolist()) - {""}) > 1:
            regimes[name] = own
    return attributes, regimes


def mix_at(timelines: Mapping[str, Timeline], moments: Floats) -> dict[str, dict[str, float]]:
    """By column and word, the share of these `moments`. A column that is an attribute so far is left out."""
    mix = {}
    for name, timeline in sorted(timelines.items()) if len(moments) else ():
        shares = np.bincount(timeline.places_at(moments), minlength=len(timeline.levels))[1:] / len(moments)
        largest = [k for k in np.argsort(-shares, kind="stable")[:MOST_IN_MIX] if shares[k]]
        if len(largest) > 1 or (largest and is_regime_heading(name)):
            mix[name] = {str(timeline.levels[k + 1]): round(float(shares[k]), 3) for k in sorted(largest)}
    return mix
