"""A canonical table as the models' lives."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wearcast.models.core.lives import Life

ENDING = ("outcome", "end", "mode", "last_working")
Ending = Sequence[Any]  # the first two fields of ENDING, or all


def lives_of(table: pd.DataFrame, endings: Mapping[str, Ending] | None = None) -> list[Life]:
    """One life per asset of a canonical table, in order of name. Columns of words are its attributes."""
    codes, names = pd.factorize(table["asset"], sort=True)
    steps, ages = np.diff(codes), table["time"].to_numpy(float)
    is_sorted = ((steps > 0) | ((steps == 0) & (np.diff(ages) >= 0))).all()
    order = np.arange(len(table)) if is_sorted else np.lexsort((ages, codes))
    edges = np.searchsorted(codes[order], np.arange(len(names) + 1)).tolist()
    numbers = table.drop(columns="asset").select_dtypes(["number", "bool"])
    columns = {str(name): numbers[name].to_numpy(float)[order] for name in numbers}
    words = {
        str(n): table[n].iloc[order[edges[:-1]]].tolist() for n in table.columns.drop(["asset", *numbers])
    }
    time, wear = columns.pop("time"), columns.pop("wear", np.full(len(table), np.nan))
    lives = []
    for k, name in enumerate(map(str, names.tolist())):
        rows = slice(edges[k], edges[k + 1])
        ending = dict(zip(ENDING, (endings or {}).get(name, ()), strict=False))
        sensors = {column: values[rows] for column, values in columns.items()}
        attributes = {column: own[k] for column, own in words.items() if isinstance(own[k], str)}
        lives.append(Life(name, time[rows], wear[rows], sensors, attributes=attributes, **ending))
    return lives


def ending_of(life: Life) -> Ending:
    return [
        getattr(life, name) for name in (ENDING if life.mode or life.last_working is not None else ENDING[:2])
    ]
