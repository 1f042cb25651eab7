"""A canonical table as the models' lives."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wearcast.models.core.lives import Life, Outcome


def lives_of(table: pd.DataFrame, events: Mapping[str, tuple[Outcome, float]] | None = None) -> list[Life]:
    """One life per asset of a canonical table, in order of name."""
    codes, names = pd.factorize(table["asset"], sort=True)
    order = np.lexsort((table["time"].to_numpy(float), codes))
    columns = {str(name): table[name].to_numpy(float)[order] for name in table.columns if name != "asset"}
    time, wear = columns.pop("time"), columns.pop("wear", np.full(len(table), np.nan))
    edges = np.searchsorted(codes[order], np.arange(len(names) + 1))
    lives = []
    for name, rows in zip(map(str, names), map(slice, edges[:-1], edges[1:]), strict=True):
        outcome, end = (events or {}).get(name, (None, None))
        sensors = {column: values[rows] for column, values in columns.items()}
        lives.append(Life(name, time[rows], wear[rows], sensors, outcome, end))
    return lives
