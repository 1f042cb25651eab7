"""The replacement time that costs least in the long run.

Planning to replace after a wait w, with F the distribution of remaining life, gives

    expected cost      C(w) = planned + (failure - planned) F(w)
    expected service   U(w) = integral from 0 to w of 1 - F

By the renewal-reward theorem, replacing every asset at age w costs C(w) / U(w) per unit of time (Barlow and
Proschan's age replacement). Call the least such rate g. Each unit of time that an asset stays in service
puts off its successors, and so is worth g: its own best wait minimises C(w) - g U(w). This is one step of
policy improvement on the best fixed interval. Where the forecast knows no more than the asset's age, it
gives that interval back.

A gloomy forecast may hold for the successors too. So where lives like this asset's would cost more than g,
their own rate takes its place. Otherwise every new part could look worth swapping for the next.
"""

from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import LEVELS, P05, P50
from wearcast.models.decisions.costs import Costs
from wearcast.models.lifetimes.distribution import LifeDistribution

# Service counts up to this many long lives, or a few paths that never fail would outweigh any failure cost.
LIVES_AHEAD = 3.0
# A costly failure is decided by risks below the lowest stored quantile, so the curve is carried further.
TAIL_LEVELS = LEVELS[0] * 2.0 ** np.arange(-16, 0, 0.25)


@dataclass(frozen=True)
class FixedInterval:
    """The best policy that knows only age."""

    age: float  # inf: run to failure
    cost_rate: float  # per unit of time
    longest_life: float


def best_fixed_interval(
    lifetimes: Floats, costs: Costs, next_life: LifeDistribution | None = None
) -> FixedInterval | None:
    """The best age to replace at, or None with fewer than two failures.

    Unless `next_life` is given, it is log-t: a lognormal whose spread allows for how few lives it was fitted
    to. The lives themselves would put the interval just under the shortest, which the next too often
    undercuts.
    """
    from scipy.special import stdtrit

    lives = np.asarray(lifetimes, dtype=np.float64)
    logs = np.log(lives[np.isfinite(lives) & (lives > 0)])
    if len(logs) < 2:
        return None
    levels = np.concatenate([TAIL_LEVELS, LEVELS])
    spread = logs.std(ddof=1) * np.sqrt(1 + 1 / len(logs))
    life = np.exp(logs.mean() + np.clip(spread * stdtrit(len(logs) - 1, levels), -30, 30))
    life = next_life.remaining(0.0, levels) if next_life else life
    longest = max(float(np.exp(logs.max())), next_life.median() if next_life else 0.0)
    waits, cost, service = _choices(life, levels, costs, 0.0, LIVES_AHEAD * longest)
    rates = cost[1:] / service[1:]
    best = int(np.argmin(rates))
    return FixedInterval(_wait(waits, best + 1), float(rates[best]), longest)


def cost_rate_to_failure(life: LifeDistribution, costs: Costs) -> float:
    return costs.prices()[1] / float(life.remaining(0.0).mean())


def best_replacement(rul: Floats, age: float, costs: Costs, fleet: FixedInterval | None = None) -> float:
    """How long from now to replace an asset whose remaining life has the quantiles `rul` at LEVELS.

    Never sooner than the lead time, unless the asset has failed (0). inf where no planned replacement pays,
    NaN where there is no forecast. Without `fleet`, successors are taken to cost what this asset does.
    """
    if np.isnan(rul).any():
        return np.nan
    if rul[-1] == 0:
        return 0.0
    if np.isinf(rul[0]):
        return np.inf
    if costs.lead_time >= rul[P50]:
        return costs.lead_time  # it will probably fail before a part can come, so order one now
    waits, net_cost = net_cost_curve(rul, age, costs, fleet)
    return _wait(waits, int(np.argmin(net_cost)))


def net_cost_curve(
    rul: Floats, age: float, costs: Costs, fleet: FixedInterval | None
) -> tuple[Floats, Floats]:
    """Waits from the lead time on, and C(w) - g U(w) at each. The last wait is running to failure.

    `rul` must be the forecast of an asset that has not failed, and that may fail.
    """
    age = max(age, 0.0)
    finite = rul[np.isfinite(rul)]
    long_life = max(age + finite[min(P50, len(finite) - 1)], fleet.longest_life if fleet else 0.0)
    times, levels = _with_lower_tail(rul)
    waits, cost, service = _choices(times, levels, costs, costs.lead_time, LIVES_AHEAD * long_life)
    service_per_cost = float(np.max((age + service) / cost))
    own_rate = 1 / service_per_cost if service_per_cost > 0 else 0.0
    rate = max(own_rate, fleet.cost_rate) if fleet else own_rate
    return waits, cost - rate * service


def _with_lower_tail(rul: Floats) -> tuple[Floats, Floats]:
    """Quantiles and their levels, continued downward as the power law through the 0.5% and 5% points."""
    ratio = rul[0] / rul[P05] if 0 < rul[P05] < np.inf else 0.0
    # A risk that is steady, or all but immediate, is as much as the quantiles can show: exponent 1.
    exponent = min(np.log(max(ratio, 1e-12)) / np.log(LEVELS[0] / LEVELS[P05]), 1.0)
    tail = rul[0] * (TAIL_LEVELS / LEVELS[0]) ** exponent
    return np.concatenate([tail, rul]), np.concatenate([TAIL_LEVELS, LEVELS])


def _choices(
    times: Floats, levels: Floats, costs: Costs, earliest: float, reach: float
) -> tuple[Floats, Floats, Floats]:
    """Possible waits with the expected cost and service of each. The last one is running to failure."""
    planned, failure = costs.prices()
    # Where many levels share one time, only a replacement just before it avoids that risk.
    times = times * (1 - 1e-6 * (1 - levels))
    within = times <= reach
    end = times[-1] if within.all() else reach
    at_end = 1.0 if within.all() else np.interp(reach, np.minimum(times, 1e6 * reach), levels)
    waits = np.concatenate([[0.0], times[within], [end]])
    failed = np.concatenate([[0.0], levels[within], [at_end]])
    service = np.concatenate([[0.0], np.cumsum(np.diff(waits) * (1 - (failed[1:] + failed[:-1]) / 2))])
    later = waits > earliest
    waits, failed, service = (
        np.concatenate([[np.interp(earliest, waits, values)], values[later]])
        for values in (waits, failed, service)
    )
    waits[0] = earliest
    return waits, planned + (failure - planned) * failed, service


def _wait(waits: Floats, best: int) -> float:
    """A wait that outlasts the whole distribution is no plan at all."""
    return np.inf if best > 0 and waits[best] == waits[-1] else float(waits[best])
