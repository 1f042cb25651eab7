"""Sensors that move together, as under a load that no column gives.

Each alone then has a wide normal. What is left of one once the other is taken out has a narrow one, and is
judged like any sensor.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.watch.normal import LATEST, LEARNING
from wearcast.models.watch.operating import novelty_of
from wearcast.models.watch.sensors import (
    ALARM_SDS,
    REPEATABILITY,
    RISE,
    SDS,
    START,
    UNIT,
    judge_sensors,
)

LEAST_CORRELATION = 0.7  # of their changes over five readings, which a shared trend does not raise
FEWEST_READINGS = 4 * LEARNING
MOST_CHANGES = 200  # evenly picked


class Pair(NamedTuple):
    sensor: int
    partner: int
    findings: Floats  # a row like that of one sensor


def judge_pairs(scaled: Floats, novelty: Floats, sensors: Floats, findings: Floats) -> Iterator[Pair]:
    """The arguments are those of `judge_sensors`, which has filled in the `findings`."""
    for pair in _partners(scaled):
        sensor, partner = sorted(pair, key=lambda j: -findings[j, SDS])
        start = int(findings[pair, START].max())
        both = scaled[:, [sensor, partner]]
        rows = start + np.flatnonzero(~np.isnan(both[start:]).any(axis=1))
        if len(rows) < FEWEST_READINGS:
            continue
        early = both[rows[: len(rows) // 2]]
        covariance = np.cov(early.T)
        if not covariance[1, 1] > 0:
            continue
        slope = covariance[0, 1] / covariance[1, 1]
        explained = slope * both[rows, 1:]
        rest = np.full((len(scaled), 1), np.nan)
        rest[rows] = both[rows, :1] - explained
        # The partner serves as an operating condition: beyond its earlier range, the slope is in doubt.
        doubt = novelty.copy()
        doubt[rows] = np.maximum(novelty[rows], novelty_of(explained / sensors[sensor, UNIT]))
        facts = sensors[[sensor]]
        facts[0, REPEATABILITY] = np.hypot(facts[0, REPEATABILITY], slope * sensors[partner, REPEATABILITY])
        found = np.zeros((1, RISE + 1))
        judge_sensors(rest, doubt, facts, found)
        if sensors[pair, REPEATABILITY].all():  # two measures of vibration part ways in run-in too
            found[0, ALARM_SDS] = 0.0
        yield Pair(sensor, partner, found[0])


def _partners(scaled: Floats) -> list[tuple[int, int]]:
    """Each sensor with the one that it followed most closely in the first half of the record, if any."""
    if len(scaled) < FEWEST_READINGS or scaled.shape[1] < 2:
        return []
    half = len(scaled) // 2
    rows = np.arange(LATEST, half, half // MOST_CHANGES + 1)
    changes = np.nan_to_num(scaled[rows] - scaled[rows - LATEST])
    changes -= changes.mean(axis=0)
    changes /= np.linalg.norm(changes, axis=0).clip(1e-300)
    closeness = np.abs(changes.T @ changes)
    np.fill_diagonal(closeness, 0)
    best = closeness.argmax(axis=1).tolist()
    return sorted(
        {(min(j, k), max(j, k)) for j, k in enumerate(best) if closeness[j, k] >= LEAST_CORRELATION}
    )
