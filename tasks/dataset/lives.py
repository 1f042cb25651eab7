"""A canonical table as the models' lives."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wearcast.models.core.lives import Life, Outcome
from wearcast.tasks.dataset.assemble import Readings
from wearcast.tasks.readers.marks import LAST_OUTCOME, MODE, OUTCOME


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


def described_lives(readings: Readings, *, ended: bool) -> list[Life]:
    """With the attributes that stay the same through every life and, if they `ended`, with their outcomes."""
    said: dict[str, dict[str, list[str]]] = {}
    for asset, marks in readings.marks.items():
        for mark in sorted(marks):
            said.setdefault(asset, {}).setdefault(mark.topic, []).append(mark.word)
    varied = {topic for own in said.values() for topic, words in own.items() if len({*words} - {""}) > 1}
    lives = []
    for life in lives_of(readings.table):
        own = said.get(life.name, {})
        attributes = {
            t: words[0] for t, words in own.items() if words[0] and t[0] != "\n" and t not in varied
        }
        life = replace(life, attributes=attributes)
        if ended and (words := own.get(OUTCOME) or own.get(LAST_OUTCOME)):
            outcome: Outcome = "failed" if words[-1] in ("failed", "renewed") else "suspended"
            mode = own.get(MODE, [""])[-1] if outcome == "failed" else None
            life = replace(life, outcome=outcome, end=float(life.time[-1]), mode=mode or None)
        lives.append(life)
    return lives
