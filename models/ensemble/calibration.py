"""The factor on the width of the intervals: conformal calibration, in which the evidence counts lives."""

from __future__ import annotations

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import P05, P50, P95, widened
from wearcast.models.ensemble.overrides import overridden
from wearcast.models.ensemble.pooling import pooled
from wearcast.models.ensemble.trials import HeldOut

MISS_RATE = 0.1  # of the 5 to 95% interval
PRIOR_LIVES = 10  # at so many failures, the evidence counts as much as a factor of 1
MARGIN = 0.4  # over the number of failures: the least widening, for the error of the trial itself
MOST_MARGIN = 0.1  # with the fewest lives, the members are wide by themselves
FACTOR_RANGE = (0.5, 4.0)
TINY = 1e-9  # a time left, so that 0 has a log


def served(held_out: HeldOut, weights: Floats) -> Floats:
    """Shape (rows, LEVELS): each row's forecast as a user would get it, but for the factor."""
    rows = zip(held_out.rul, held_out.forced, held_out.age, held_out.clock_sd, strict=True)
    return np.array(
        [
            widened(pooled(ruls, overridden(weights, forced), age), clock_sd)
            for ruls, forced, age, clock_sd in rows
        ]
    )


def fit_calibration(held_out: HeldOut, forecasts: Floats) -> float:
    """The factor at which the held-out intervals hold often enough, drawn toward 1 where lives are few."""
    lives = held_out.failures
    needed = _factors_needed(held_out.outcomes(forecasts), forecasts)
    # The next life may be stranger than any of the n so far, so they must be held more often than it need be.
    level = 1 - MISS_RATE * lives / (lives + 1)
    weights = np.broadcast_to(held_out.weight[:, None], needed.shape)
    best = np.clip(np.quantile(needed, level, weights=weights, method="inverted_cdf"), *FACTOR_RANGE)
    # A life that was cut short leaves the far side of its intervals untested.
    tested = np.average(held_out.failed, weights=held_out.weight)
    factor = best ** (tested * lives / (lives + PRIOR_LIVES))
    # A blend's weights were chosen on these very lives, which flatters it. A single method had no such help.
    may_narrow = held_out.rul.shape[1] == 1 and lives >= PRIOR_LIVES
    least = 0.0 if may_narrow else 1 + tested * min(MARGIN / lives, MOST_MARGIN)
    return round(float(max(factor, least)), 3)


def _factors_needed(outcomes: Floats, forecasts: Floats) -> Floats:
    """The factor at which each row's interval would just hold each of its outcomes."""
    low, median, high = np.log(forecasts[:, [P05, P50, P95]].clip(TINY, 1 / TINY)).T[..., None]
    miss = np.log(outcomes.clip(TINY, 1 / TINY)) - median
    return np.abs(miss) / (np.where(miss > 0, high - median, median - low) + TINY)
