"""Operating conditions, such as speed and load: their effect on each sensor, and whether they are new."""

from collections import defaultdict

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.watch.normal import FIRST_VERDICT, LATEST

STEADY = 0.02  # share of its level within which a condition counts as steady, and earns no effect
MOST_FITTED = 2000  # differences, evenly picked
REWEIGHTINGS = 3
HUBER_SDS = 1.345
SIGNIFICANT = 3.0  # standard errors. A chance effect of a drifting condition would itself pass for a change


def condition_terms(conditions: Floats) -> Floats:
    """Each held over its gaps. In logs, since most effects are powers, or else as a share of its largest."""
    terms = np.zeros(conditions.shape)
    for j, column in enumerate(conditions.T):
        known = np.flatnonzero(~np.isnan(column))
        if len(known):
            held = column[known[(np.searchsorted(known, np.arange(len(column)), "right") - 1).clip(0)]]
            terms[:, j] = np.log(held) if held.min() > 0 else held / (np.abs(held).max() or 1.0)
    return terms


def novelty_of(terms: Floats) -> Floats:
    """For each reading, how far the present conditions lie outside the range of those up to it."""
    if not terms.shape[1]:
        return np.zeros(len(terms))
    present = np.median(terms[-LATEST:], axis=0)
    beyond = np.maximum(np.minimum.accumulate(terms) - present, present - np.maximum.accumulate(terms))
    return beyond.max(axis=1).clip(0)


def without_effects(values: Floats, terms: Floats) -> Floats:
    """The sensors, as (readings, sensors), as under the mean conditions: by a parabola in each.

    It is fitted to differences over five readings. Slow wear adds only a constant to those, so a season
    cannot take the blame for it.
    """
    centred = terms - terms.mean(axis=0)
    design = np.hstack([centred, centred**2])
    is_known = ~np.isnan(values)
    read_together = defaultdict(list)
    for j, column in enumerate(is_known.T):
        read_together[column.tobytes()].append(j)
    corrected = values.copy()
    for sensors in read_together.values():
        rows = np.flatnonzero(is_known[:, sensors[0]])
        if len(rows) >= FIRST_VERDICT:
            corrected[:, sensors] -= design @ _effects(design[rows], values[rows][:, sensors])
    return corrected


def _effects(design: Floats, values: Floats) -> Floats:
    """As (terms, sensors). Huber's weights keep a fault's step from being spread over the conditions."""
    changes = design[LATEST:] - design[:-LATEST]
    picked = np.arange(0, len(changes), len(changes) // MOST_FITTED + 1)
    if len(picked) < len(changes):  # the largest changes stay, since they may be the only ones
        picked = np.union1d(picked, np.argsort(np.abs(changes).max(axis=1), kind="stable")[-MOST_FITTED:])
    # Along their principal axes, conditions that change together are tested together.
    axes = np.linalg.eigh(np.cov(changes[picked].T))[1]
    terms = np.column_stack([np.ones(len(picked)), changes[picked] @ axes])
    moves = (values[picked + LATEST] - values[picked]).T
    width = terms.shape[1]
    products = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)
    weights = np.ones(moves.shape)
    for _ in range(1 + REWEIGHTINGS):
        inverse = np.linalg.inv((weights @ products).reshape(-1, width, width) + STEADY**2 * np.eye(width))
        effects = np.einsum("sij,sj->si", inverse, (weights * moves) @ terms)
        misses = np.abs(moves - effects @ terms.T)
        noise = (
            np.median(misses, axis=1, keepdims=True) / 0.6745 + 1e-12 * misses.max(axis=1)[:, None] + 1e-300
        )
        weights = np.minimum(HUBER_SDS * noise / np.maximum(misses, 1e-300), 1.0)
    errors = noise * np.sqrt(np.diagonal(inverse, axis1=1, axis2=2))
    return axes @ np.where(np.abs(effects) > SIGNIFICANT * errors, effects, 0.0)[:, 1:].T
