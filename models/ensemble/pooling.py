"""Pooling several forecasts into one, with weights and widths learned on held-out lives.

Everything here works on log(RUL + a share of the age), where errors are comparable between short and long
lives, and where a score is still proper. Quantiles are averaged, then spread where the members disagree.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.forecast import LEVELS, NORMAL_LIKE, P05, P50, P95

LONGEST = 100.0  # typical lives: what "never" counts as in an average
COARSE = slice(P05, P95 + 1, 10)
AGE_SHARE = 0.25
DISAGREEMENT = 0.5  # how much of the spread between the members' medians is added to their own
EVEN_TRUST_AT = 5  # lives: with this many, the evidence counts as much as the usual weights
FEW_LIVES = 10
ROWS_PER_LIFE = 3  # what one life's dependent rows are worth as independent ones


@dataclass(frozen=True)
class HeldOut:
    """The members' forecasts of lives that they had not seen, one row per life and age."""

    life: Ints
    age: Floats
    true_rul: Floats
    rul: Floats  # (members, rows, LEVELS)
    wear_error: Floats  # (members, rows)
    quiet: Bools  # no onset of damage was seen yet

    def rows(self, which: Bools) -> HeldOut:
        return HeldOut(
            self.life[which],
            self.age[which],
            self.true_rul[which],
            self.rul[:, which],
            self.wear_error[:, which],
            self.quiet[which],
        )

    @property
    def lives(self) -> int:
        return len(np.unique(self.life))


def _offset(age: Floats) -> Floats:
    return (AGE_SHARE * age + 0.01)[..., None]


def _logs(rul: Floats, age: Floats) -> Floats:
    return np.log(np.fmin(rul, LONGEST) + _offset(age))


def pooled(rul: Floats, age: Floats, weights: Floats, calibration: float = 1.0) -> Floats:
    """`rul` has shape (members, rows, LEVELS). A quantile is inf where most of the weight says so."""
    logs = _logs(rul, age)
    mean = np.tensordot(weights, logs, 1)
    median = mean[:, P50, None]
    disagreement = np.sqrt(weights @ (logs[:, :, P50] - median.T) ** 2)[:, None]
    spread = np.hypot(mean - median, DISAGREEMENT * disagreement * NORMAL_LIKE) * np.sign(LEVELS - 0.5)
    centre = np.maximum(np.exp(median) - _offset(age), 0)
    result = np.exp(np.minimum(median + calibration * spread, 50)) - _offset(age)
    # Widening must not declare an asset dead that no member does.
    result = np.maximum(result, np.minimum(centre * LEVELS, np.tensordot(weights, np.fmin(rul, LONGEST), 1)))
    return np.where(
        np.tensordot(weights, np.isinf(rul), 1) >= 0.5, np.inf, np.where(result < 1e-12, 0, result)
    )


def losses(rul: Floats, held_out: HeldOut) -> Floats:
    """Pinball loss of each row."""
    miss = _logs(held_out.true_rul[:, None], held_out.age) - _logs(rul[..., COARSE], held_out.age)
    return np.mean(miss * (LEVELS[COARSE] - (miss < 0)), axis=-1)


def trust(held_out: HeldOut) -> float:
    """How far the evidence of these lives outweighs what is usual."""
    return (held_out.lives - 1) ** 2 / ((held_out.lives - 1) ** 2 + (EVEN_TRUST_AT - 1) ** 2)


def fit_weights(held_out: HeldOut, prior: Floats, share_failed: float) -> Floats:
    """The weights of least held-out loss, drawn toward the `usual` ones where lives are few.

    Only failed lives can be scored. Where many were suspended, those favour a pessimist, and count for less.
    """
    logs, truth = (
        _logs(held_out.rul[..., COARSE], held_out.age),
        _logs(held_out.true_rul[:, None], held_out.age),
    )
    weights = np.full(len(prior), 1 / len(prior))
    for step in range(150):  # exponentiated gradient
        pull = LEVELS[COARSE] - (truth < np.tensordot(weights, logs, 1))
        gain = np.tensordot(logs, pull, 2)
        weights = weights * np.exp((gain - gain.max()) / (np.ptp(gain) + 1e-12) / np.sqrt(step + 4))
        weights /= weights.sum()
    belief = trust(held_out) * share_failed
    weights = belief * weights + (1 - belief) * prior
    weights = np.where(weights >= 0.04, weights.round(2), 0.0)
    return weights / weights.sum()


def fit_calibration(held_out: HeldOut, rul: Floats) -> float:
    """How far the 90% intervals of `rul` must be stretched to hold: conformal prediction, life by life.

    The rows of one life err together, so the finite-sample margin counts lives rather than rows. Few lives
    cannot show that narrower intervals are safe, so they only ever widen them.
    """
    logs, truth = _logs(rul, held_out.age), _logs(held_out.true_rul[:, None], held_out.age)[:, 0]
    miss = truth - logs[:, P50]
    reach = np.where(miss > 0, logs[:, P95], logs[:, P05]) - logs[:, P50]
    lives = held_out.lives
    needed = np.quantile(
        np.abs(miss) / np.maximum(np.abs(reach), 1e-6), min(0.9 * (1 + 1 / (ROWS_PER_LIFE * lives)), 1)
    )
    return float(
        np.clip(needed, 1 + 0.35 * (FEW_LIVES - lives) / (FEW_LIVES + lives), 2 + lives / 10).round(3)
    )
