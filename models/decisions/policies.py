"""What replacement policies would have cost on lives that were held out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.replacement import FixedInterval, best_fixed_interval, best_replacement
from wearcast.models.lifetimes.distribution import fit_life_distribution
from wearcast.models.lifetimes.records import Records

if TYPE_CHECKING:
    from wearcast.models.evaluation.backtest import Replay

MOST_GROUPS = 20  # of lives, that take turns to be judged by the others


@dataclass(frozen=True)
class PolicyResult:
    cost_rate: float  # all costs over all time in service
    failures: int
    lives: int
    life_thrown_away: float  # as a share of all the life there was


def compare_policies(replay: Replay, costs: Costs) -> dict[str, PolicyResult]:
    """Replace by forecast, at a fixed interval, or on failure. Empty with fewer than three lives.

    The interval and the worth of time in service that a life is judged by come from the other lives. A
    suspended life is replaced as planned at its suspension, unless a policy would have done so sooner.
    """
    _, first, life_of_row = np.unique(replay.asset, return_index=True, return_inverse=True)
    ends = replay.end[first]
    failed = replay.failed[first]
    weights = replay.weight[first]
    records = Records.of(ends, failed, weight=weights)
    groups = np.arange(len(ends)) % MOST_GROUPS
    fixed_for = {}
    for group in np.unique(groups).tolist():
        others = records.rows(groups != group)
        if others.failed.sum() < 2:
            return {}
        fixed_for[group] = best_fixed_interval(
            others.end[others.failed > 0], costs, fit_life_distribution(others)
        )
    by_forecast, by_age = np.empty((2, len(ends)))
    for life in range(len(ends)):
        fixed = fixed_for[groups[life]]
        assert fixed
        rows = np.flatnonzero(life_of_row == life)
        rows = rows[np.argsort(replay.time[rows], kind="stable")]
        by_forecast[life] = _replacement_age(replay.time[rows], replay.rul[rows], costs, fixed)
        by_age[life] = fixed.age
    policies = {
        "forecast": by_forecast,
        "fixed interval": by_age,
        "run to failure": np.full_like(ends, np.inf),
    }
    return {name: outcome(ages, records, costs) for name, ages in policies.items()} if len(ends) else {}


def outcome(planned_ages: Floats, lives: Records, costs: Costs) -> PolicyResult:
    """The result of planning to replace each of the `lives` at its age in `planned_ages`."""
    planned, failure = costs.prices()
    failed = (lives.end <= planned_ages) & (lives.failed > 0)
    service = lives.weight @ np.minimum(planned_ages, lives.end)
    cost = lives.weight @ np.where(failed, failure, planned)
    unused = 1 - service / (lives.weight @ lives.end)
    return PolicyResult(
        float(cost / service), round(lives.weight[failed].sum()), round(lives.weight.sum()), float(unused)
    )


def _replacement_age(times: Floats, ruls: Floats, costs: Costs, fleet: FixedInterval) -> float:
    """Each forecast revises the plan until the order is placed, one lead time before the replacement."""
    plan = np.inf
    for time, rul in zip(times, ruls, strict=True):
        if plan - costs.lead_time < time:
            break
        wait = best_replacement(rul, time, costs, fleet)
        if not np.isnan(wait):
            plan = time + max(wait, costs.lead_time)
    return plan
