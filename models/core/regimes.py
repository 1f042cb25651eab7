"""How a column of regimes, such as programmes, products or recipes, is recognised and spelt."""

import re
from functools import lru_cache

import numpy as np

from wearcast.models.core.arrays import Floats, Words

_SUBJECTS = frozenset(
    (
        *("program", "programme", "prog", "programm", "recipe", "rezept", "product", "produkt", "regime"),
        *("article", "artikel", "sku", "grade", "workpiece", "operation", "mode", "material"),
    )
)
_QUALIFIERS = frozenset(
    ("nc", "cnc", "part", "active", "current", "operating", "id", "no", "nr", "num", "number", "code", "name")
)


@lru_cache(maxsize=4096)
def is_regime_heading(name: str) -> bool:
    """`NC program no` is one, and `product temperature` is not."""
    words = set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    return bool(words & _SUBJECTS) and words <= _SUBJECTS | _QUALIFIERS | {"type"}


def are_codes(values: Floats) -> bool:
    return not np.any(values[np.isfinite(values)] % 1)


def codes_in_words(values: Floats) -> Words:
    """A missing code is ''."""
    codes, places = np.unique(values, return_inverse=True)
    return np.array([f"{code:.15g}" if np.isfinite(code) else "" for code in codes.tolist()], str)[places]
