"""How to score forecasts when some lives were cut short.

Scoring only the failures would reward a pessimist, since they are the short lives. So errors are taken up to
the age to which a fair share of lives were followed, and a life that was seen to fail or to get there also
stands for those like it that were suspended on the way (inverse probability of censoring weighting).
"""

from __future__ import annotations

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import LEVELS, failure_probability, outlasted
from wearcast.models.evaluation.backtest import Replay
from wearcast.models.lifetimes.kaplan_meier import kaplan_meier
from wearcast.models.lifetimes.records import Records

FOLLOWED = 0.2  # of the lives that have not failed: beyond the age that so few reach, nothing is judged


def followed(replay: Replay) -> tuple[float, Floats]:
    """The age up to which forecasts are judged, and the weight of each.

    With no suspension: inf, and all 1.
    """
    _, first = np.unique(replay.asset, return_index=True)
    staying = kaplan_meier(Records.of(replay.end[first], ~replay.failed[first], replay.time[first]))
    reach = float(staying.ages[staying.survival < FOLLOWED].min(initial=np.inf))
    is_known = (replay.failed | (replay.end >= reach)) & (replay.time < reach)
    weights = staying.before(replay.time) / np.maximum(
        staying.before(np.minimum(replay.end, reach)), FOLLOWED
    )
    return reach, replay.weight * is_known * weights


def failed_by(replay: Replay, rul: Floats) -> Floats:
    """At each of the LEVELS, the share of lives that had failed by that quantile of `rul`."""
    shares = 1.0 * (replay.true_rul[:, None] <= rul)
    cut = np.flatnonzero(~replay.failed)
    passed = [failure_probability(rul[row], replay.true_rul[row]) for row in cut]
    shares[cut] = outlasted(LEVELS, np.minimum(passed, LEVELS[-1]))
    return np.average(shares, axis=0, weights=replay.weight)
