"""The members' weights, learned on held-out lives."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import LEVELS, P05, P50, P95
from wearcast.models.ensemble.pooling import LONGEST, bounded_logs
from wearcast.models.ensemble.trials import HeldOut

SCORED = np.array([P05, 29, 59, P50, 139, 169, P95])
# The odds before any evidence, where they are not 1. These learn from wear, and err in different ways.
PRIOR_ODDS = {"similarity": 4.0, "forest": 3.0, "fleet-pf": 2.0}
PRIOR_LIVES = 3.0  # at so many failures, the prior pulls as hard as the loss does
IMPUTATIONS = 5  # rounds of fitting, where suspended lives take their ends from the last round's forecasts


def prior_weights(names: Sequence[str]) -> Floats:
    odds = np.array([PRIOR_ODDS.get(name, 1.0) for name in names])
    return odds / odds.sum()


def fit_weights(held_out: HeldOut, prior: Floats) -> Floats:
    """Those whose mean of the members' quantiles has the least pinball loss, drawn toward the `prior`."""
    weights = prior
    if len(prior) == 1:
        return weights
    logs = np.log(held_out.rul.clip(1e-9, LONGEST))
    for _ in range(1 if held_out.failed.all() else IMPUTATIONS):
        weights = _stacked(held_out, held_out.outcomes(np.exp(weights @ logs)), prior)
    weights = weights.round(2)
    return weights / weights.sum()


def gain_over(held_out: HeldOut, forecasts: Floats, rival: Floats) -> float:
    """The share of the `rival`'s loss that the `forecasts` save."""
    truth = bounded_logs(held_out.outcomes(forecasts), held_out.age)
    own, theirs = (
        _pinball(held_out, truth, bounded_logs(each[:, SCORED], held_out.age))[0]
        for each in (forecasts, rival)
    )
    return 1 - own / max(theirs, 1e-12)


def _stacked(held_out: HeldOut, outcomes: Floats, prior: Floats) -> Floats:
    """Minimises the loss, as a share of the prior's, plus the Kullback-Leibler divergence from the prior."""
    from scipy.optimize import minimize
    from scipy.special import log_softmax, softmax

    truth = bounded_logs(outcomes, held_out.age)
    quantiles = bounded_logs(held_out.rul[:, :, SCORED], held_out.age)
    # The prior's pull counts failures, so the loss is measured against theirs.
    failed = held_out.failed
    unit = _pinball(held_out.rows(failed), truth[failed], prior @ quantiles[failed])[0] + 1e-12
    pull = (PRIOR_LIVES / held_out.failures) ** 2

    def objective(log_odds: Floats) -> tuple[float, Floats]:
        weights = softmax(log_odds)
        departure = log_softmax(log_odds) - np.log(prior)
        loss, slopes = _pinball(held_out, truth, weights @ quantiles)
        gradient = np.einsum("rml,rl->m", quantiles, slopes) / unit + pull * departure
        return loss / unit + pull * weights @ departure, weights * (gradient - weights @ gradient)

    return softmax(minimize(objective, np.log(prior), jac=True, method="L-BFGS-B", tol=1e-7).x)


def _pinball(held_out: HeldOut, truth: Floats, quantiles: Floats) -> tuple[float, Floats]:
    """The loss, and its slope in each quantile. `truth` has equally likely outcomes in each row."""
    miss = truth[:, :, None] - quantiles[:, None]
    cost = (LEVELS[SCORED] - (miss < 0)) * held_out.weight[:, None, None]
    return float((miss * cost).mean(axis=1).sum()), -cost.mean(axis=1)
