"""Programmes, products and recipes, as operating conditions: a column of 0 and 1 for each."""

from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.regimes import are_codes, is_regime_heading

MOST_REGIMES = 20  # of one column: those that ran last


def regime_columns(life: Life, named: Sequence[str] | None) -> list[str]:
    """Those of words, and those of whole numbers whose headings say so. Any that are `named` narrow them."""
    coded = [name for name, values in life.sensors.items() if is_regime_heading(name) and are_codes(values)]
    return [name for name in (*life.regimes, *coded) if named is None or name in named]


def regime_flags(life: Life, columns: Sequence[str]) -> dict[str, Floats]:
    """By names such as `program P2`. A reading whose regime is not known has NaN."""
    flags = {}
    for column in columns:
        words = life.words(column)
        latest_first = [word for word in dict.fromkeys(words[::-1].tolist()) if word]
        for word in sorted(latest_first[:MOST_REGIMES]):
            flags[f"{column} {word}"] = np.where(words == "", np.nan, words == word)
    return flags
