"""The members' weights and the width of the intervals, learned on held-out lives.

A suspended life is known only to have lasted longer. It counts as spread over the later part of the forecast
itself, so it corrects a forecast that it outlived, and says nothing where it was cut short too soon to tell.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.forecast import LEVELS, P05, P50, P95, outlasted
from wearcast.models.ensemble.pooling import lateness, logs_of, offset, pooled_logs
from wearcast.models.ensemble.trials import HeldOut

SCORED = np.array([P05, 29, 59, P50, 139, 169, P95])
TAILS = np.array([P05, 19, 179, P95])
DRAWS = 20
STEPS = 40
LATE_AGE = 0.2
# The odds before any evidence, where they are not 1. These two are flexible, and err in different ways.
PRIOR_ODDS = {"similarity": 4.0, "forest": 3.0}
PRIOR_LIVES = 3.0  # at so many failures, the prior pulls as hard as the loss does
LEAST_WEIGHT = 0.03
# The prior on the width: how many failed lives it is worth, and what it widens by, over their number.
# `similarity` was taught how little a few lives tell, so a blend that holds it needs less correction.
WIDTH_PRIORS = {False: (5, 0.6), True: (15, 0.0)}
NARROWS_FROM = 5  # failed lives
CALIBRATIONS = np.geomspace(0.7, 4, 36)
GROUPS = 4


def fit_weights(held_out: HeldOut, names: Sequence[str]) -> Floats:
    """Shape (2, members): for an asset early in its life, and for one that seems to be at its end.

    In the second case the prior is also against age alone.
    """
    late, prior = _lateness(held_out, names), prior_weights(names)
    early = _stacked(held_out, 1 - late, prior)
    if not late.any():
        return np.array([early, early])
    return np.array([early, _stacked(held_out, late, prior * np.where(np.isin(names, "age"), LATE_AGE, 1))])


def prior_weights(names: Sequence[str]) -> Floats:
    odds = np.array([PRIOR_ODDS.get(name, 1.0) for name in names])
    return odds / odds.sum()


def _lateness(held_out: HeldOut, names: Sequence[str]) -> Floats:
    return lateness(held_out.rul[:, :, P50], held_out.age, names)


def _stacked(held_out: HeldOut, emphasis: Floats, prior: Floats) -> Floats:
    """The weights of least pinball loss."""
    logs, truth = logs_of(held_out.rul, held_out.age), logs_of(held_out.lasted, held_out.age)
    share, cut = held_out.weight * (emphasis + 1e-9), ~held_out.failed
    scored, levels, share = logs[:, :, SCORED], LEVELS[SCORED], share / share.sum()
    weights, pull_of_prior = prior / prior.sum(), (PRIOR_LIVES / max(held_out.failures, 1)) ** 2
    passed, size = np.zeros(len(truth)), None
    for step in range(STEPS):  # exponentiated gradient
        if step % 10 == 0 and cut.any():
            passed[cut] = _chance_by(weights @ logs[cut], truth[cut], held_out.age[cut])
        below = np.where(cut[:, None], outlasted(levels, passed), truth[:, None] < weights @ scored)
        pull = (levels - below) * share[:, None] / len(levels)
        size = size or float(np.sum(pull * (truth[:, None] - weights @ scored), where=~cut[:, None])) + 1e-12
        gain = np.einsum("rml,rl->m", scored, pull) / size - pull_of_prior * np.log(weights / prior)
        weights = weights * np.exp(
            (gain - gain.max()) / max(np.ptp(gain), pull_of_prior, 1) / np.sqrt(1 + step / 4)
        )
        weights = np.maximum(weights / weights.sum(), 1e-9)
    weights = np.where(weights >= LEAST_WEIGHT, weights.round(2), 0.0)
    return weights / weights.sum()


def cross_pooled(held_out: HeldOut, names: Sequence[str]) -> Floats:
    """The logs of each row's forecast, with weights that its own life had no say in."""
    logs, late = logs_of(held_out.rul, held_out.age), _lateness(held_out, names)[:, None]
    pooled, group = logs[:, 0].copy(), np.unique(held_out.batch, return_inverse=True)[1] % GROUPS
    for k in np.unique(group) if len(names) > 1 else ():
        others, own = held_out.rows(group != k), group == k
        early, last = fit_weights(others, names) if others.failures else [prior_weights(names)] * 2
        pooled[own] = pooled_logs(logs[own], early + late[own] * (last - early))
    return pooled


def fit_calibration(held_out: HeldOut, names: Sequence[str], logs: Floats) -> float:
    """The factor on the width with the least pinball loss. The evidence counts lives, not rows."""
    middle, draws = logs[:, P50, None], _outcomes(held_out, logs)
    losses = [_loss(held_out, draws, middle + factor * (logs - middle), TAILS) for factor in CALIBRATIONS]
    best = CALIBRATIONS[np.argmin(losses)]
    # Lives that were cut short leave the far side of the intervals untested, so they can hardly narrow them.
    lives, tested = held_out.failures, np.average(held_out.failed, weights=held_out.weight)
    worth, widening = WIDTH_PRIORS["similarity" in names]
    prior = 1 + widening / max(lives, 3)  # with fewer, the members are wide by themselves
    trust = lives / (lives + worth) * (tested if best > prior else tested**2 * (lives >= NARROWS_FROM))
    return float((prior * (best / prior) ** trust).round(3))


def gain_over(held_out: HeldOut, logs: Floats, rival: Floats) -> float:
    """The share of the `rival`'s loss that is saved."""
    draws = _outcomes(held_out, logs)
    return 1 - _loss(held_out, draws, logs, SCORED) / max(_loss(held_out, draws, rival, SCORED), 1e-12)


def _outcomes(held_out: HeldOut, logs: Floats) -> Floats:
    """For each row, equally likely logs of the time left: all the same where the life failed."""
    truth, cut = logs_of(held_out.lasted, held_out.age), np.flatnonzero(~held_out.failed)
    draws = np.tile(truth[:, None], DRAWS if len(cut) else 1)
    for row, passed in zip(cut, _chance_by(logs[cut], truth[cut], held_out.age[cut]), strict=True):
        levels = passed + (1 - passed) * (np.arange(DRAWS) + 0.5) / DRAWS
        draws[row] = np.maximum(np.interp(levels, LEVELS, logs[row]), truth[row])
    return draws


def _loss(held_out: HeldOut, draws: Floats, logs: Floats, scored: Ints) -> float:
    miss = draws[:, :, None] - logs[:, None, scored]
    return float(held_out.weight @ np.mean(miss * (LEVELS[scored] - (miss < 0)), axis=(1, 2)))


def _chance_by(logs: Floats, truth: Floats, age: Floats) -> Floats:
    """Each forecast's chance of a failure by then."""
    count = (logs <= truth[:, None]).sum(axis=1)
    first = (np.exp(truth) - offset(age)) / np.maximum(np.exp(logs[:, 0]) - offset(age), 1e-12)
    return np.where(count > 0, LEVELS[np.maximum(count - 1, 0)], LEVELS[0] * first.clip(0, 1))
