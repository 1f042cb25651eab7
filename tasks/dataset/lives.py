"""A canonical table as the models' lives."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wearcast.models.core.lives import Life, Position

ENDING = ("outcome", "end", "mode", "last_working")
POSITION = "(position)"  # the column that holds each life's `Position`, as JSON
Ending = Sequence[Any]  # the first two fields of ENDING, or all


def lives_of(table: pd.DataFrame, endings: Mapping[str, Ending] | None = None) -> list[Life]:
    """One life per asset of a canonical table, in order of name. Words are attributes or regimes."""
    codes, names = pd.factorize(table["asset"], sort=True)
    steps = np.diff(codes)
    ages = table["time"].to_numpy(float)
    is_sorted = ((steps > 0) | ((steps == 0) & (np.diff(ages) >= 0))).all()
    order = np.arange(len(table)) if is_sorted else np.lexsort((ages, codes))
    edges = np.searchsorted(codes[order], np.arange(len(names) + 1)).tolist()
    numbers = table.drop(columns="asset").select_dtypes(["number", "bool"])
    columns = {str(name): numbers[name].to_numpy(float)[order] for name in numbers}
    in_words = {str(name): table[name].iloc[order] for name in table.columns.drop(["asset", *numbers])}
    words = words_of_lives(in_words, edges)
    time = columns.pop("time")
    wear = columns.pop("wear", np.full(len(table), np.nan))
    lives = []
    for k, name in enumerate(map(str, names.tolist())):
        rows = slice(edges[k], edges[k + 1])
        ending = dict(zip(ENDING, (endings or {}).get(name, ()), strict=False))
        sensors = {column: values[rows] for column, values in columns.items()}
        lives.append(Life(name, time[rows], wear[rows], sensors, **words[k], **ending))
    return lives


def words_of_lives(columns: Mapping[str, pd.Series], edges: Sequence[int]) -> list[dict[str, Any]]:
    """The fields of `Life` that columns of words hold. The rows of each life start at its edge."""
    fields: list[dict[str, Any]] = [{"attributes": {}, "regimes": {}} for _ in edges[1:]]
    for name, column in columns.items():
        codes, distinct = pd.factorize(column)
        words = [*(word if isinstance(word, str) else "" for word in distinct), ""]
        changes = np.cumsum(np.diff(codes, prepend=codes[:1]) != 0)
        levels = np.array(words if name != POSITION else [], str)
        for own, start, stop in zip(fields, edges, edges[1:], strict=False):
            if changes[start] != changes[stop - 1]:
                own["regimes"][name] = levels[codes[start:stop]]
            elif (word := words[codes[start]]) and name == POSITION:
                own["position"] = Position(**json.loads(word))
            elif word:
                own["attributes"][name] = word
    return fields


def word_column(lives: Sequence[Life], name: str) -> pa.Array:
    """The inverse of `words_of_lives`, for one column."""
    if any(name in life.regimes for life in lives):
        words = np.concatenate([life.words(name) for life in lives])
        return pa.array(words, pa.string(), mask=words == "")
    each = [position_in_words(life) if name == POSITION else life.attributes.get(name) for life in lives]
    return pa.array(each, pa.string()).take(np.repeat(range(len(lives)), list(map(len, lives))))


def position_in_words(life: Life) -> str | None:
    return json.dumps(vars(life.position)) if life.position else None


def ending_of(life: Life) -> Ending:
    return [
        getattr(life, name) for name in (ENDING if life.mode or life.last_working is not None else ENDING[:2])
    ]
