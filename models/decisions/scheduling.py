"""Each asset's next replacement, placed in a maintenance window at the least expected cost.

A job in a window costs C(w) - g U(w), as in `replacement`, where w is the age that the asset gains until
then. Leaving it out costs the least of that curve after the last window. `assignment` then finds the cheapest
plan that the crew and the spares allow. All times here are days from the start of the plan.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.forecast import P50, failure_probability
from wearcast.models.decisions.assignment import DEFERRED, AssignmentProblem, assign
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.replacement import FixedInterval, net_cost_curve

# Once an asset will surely have failed, all windows cost the same. This share of its planned cost, for each
# window that it would wait as failed, gives it the earliest that no other job needs.
WAITING_COST = 0.01
SHARES_BELOW = 0.5  # the risk above which an asset is not counted on to last until a shared stop


@dataclass(frozen=True)
class KindTerms:
    costs: Costs  # of a job that has a stop to itself: see `with_stop`
    fleet: FixedInterval | None  # at those costs
    delivery: float = 0.0  # when a part that is ordered at the start arrives
    workload: float = 1.0


@dataclass(frozen=True)
class Candidate:
    rul: Floats  # at LEVELS, in units of age from the last reading; NaN: no forecast
    age: float
    last_reading: float
    pace: float  # age gained in a day
    machine: str
    kind: str
    part_ready: float = np.inf  # when a part that is already ordered for it arrives
    order_due: float | None = None  # of an open work order
    previous_window: int | None = None

    @property
    def has_failed(self) -> bool:
        return bool(self.rul[-1] == 0)

    def wait(self, times: Floats) -> Floats:
        return np.maximum(times - self.last_reading, 0) * self.pace

    def risk(self, time: float) -> float:
        return failure_probability(self.rul, max(time - self.last_reading, 0) * self.pace)


@dataclass(frozen=True)
class Windows:
    times: Floats  # rising, from 0
    capacity: Floats  # inf: no limit
    is_open: Bools  # one that is under way keeps its jobs, and takes no others
    next_after: float  # when work can next be done after the last of them


class Obstacle(Enum):
    NO_WINDOW = "no window comes soon enough"
    LEAD_TIME = "no part can come soon enough"
    CREW = "the crew is taken"
    STOCK = "the spares in stock go to other jobs"


@dataclass(frozen=True)
class Placement:
    window: int | None
    risk: float  # until its window, or else until work can be done after the plan
    best_time: float  # if it could be done at any time
    cannot_wait_for: Obstacle | None  # even with the crew and the stock to itself
    displaced_by: Obstacle | None  # what keeps it from an earlier window that would cost less
    needs_stock: bool


@dataclass(frozen=True)
class Schedule:
    placements: list[Placement]  # in the order of the candidates
    gap: float  # the most that any other plan could save


def with_stop(costs: Costs, stop_cost: float) -> Costs:
    """A failure stops the machine too. The lead time is a constraint of the plan, and no part of a cost."""
    planned, failure = costs.prices()
    return replace(costs, planned=planned + stop_cost, failure=failure + stop_cost, lead_time=0.0)


def schedule(
    candidates: Sequence[Candidate],
    kinds: Mapping[str, KindTerms],
    windows: Windows,
    *,
    stop_cost: float = 0.0,
    min_gain: float = 0.0,
    urgent_above: float = 0.5,
) -> Schedule:
    """A job leaves its previous window only if that saves `min_gain` of its planned cost."""
    if not candidates:
        return Schedule([], gap=0.0)
    options = [_options(candidate, kinds[candidate.kind], windows) for candidate in candidates]
    planned = np.array([kinds[candidate.kind].costs.prices()[0] for candidate in candidates])
    least_gain = min_gain * (planned - stop_cost)
    cannot_wait_for = [
        _cannot_wait(candidate, own, kinds[candidate.kind], windows, urgent_above)
        for candidate, own in zip(candidates, options, strict=True)
    ]
    cost = np.array([own.cost for own in options])
    for job, candidate in enumerate(candidates):
        if candidate.previous_window is not None and not cannot_wait_for[job]:
            cost[job, candidate.previous_window] -= least_gain[job]
        # The date of a work order counts for more than that of the plan before.
        cost[job, : options[job].due_window or 0] += 2 * least_gain[job]
    kind_numbers = {name: number for number, name in enumerate(kinds)}
    problem = AssignmentProblem(
        cost=cost,
        deferred=np.array([own.deferred for own in options]),
        workload=np.array([kinds[candidate.kind].workload for candidate in candidates]),
        capacity=windows.capacity,
        machine=np.unique([candidate.machine for candidate in candidates], return_inverse=True)[1],
        shares=np.array([own.shares for own in options]),
        stop_cost=stop_cost,
        kind=np.array([kind_numbers[candidate.kind] for candidate in candidates]),
        needs_stock=np.array([own.needs_stock for own in options]),
        stock=np.array([terms.costs.stock or 0 for terms in kinds.values()], np.float64),
    )
    assignment = assign(problem)

    placed = np.flatnonzero(assignment.window != DEFERRED)
    taken = assignment.window[placed]
    room = windows.capacity - np.bincount(taken, problem.workload[placed], len(windows.times))
    from_stock = placed[problem.needs_stock[placed, taken]]
    stock_left = problem.stock - np.bincount(problem.kind[from_stock], minlength=len(kinds))
    placements = []
    for job, (candidate, own) in enumerate(zip(candidates, options, strict=True)):
        terms = kinds[candidate.kind]
        window = None if assignment.window[job] == DEFERRED else int(assignment.window[job])
        needs_stock = window is not None and bool(own.needs_stock[window])
        displaced_by = _displacement(
            own,
            window,
            least_gain=least_gain[job],
            has_room=room >= terms.workload - 1e-9,
            has_stock=needs_stock or stock_left[problem.kind[job]] >= 1,
            had_stock=bool(terms.costs.stock),
        )
        placement = Placement(
            window=window,
            risk=candidate.risk(windows.next_after if window is None else windows.times[window]),
            best_time=own.best_time,
            cannot_wait_for=cannot_wait_for[job],
            displaced_by=displaced_by,
            needs_stock=needs_stock,
        )
        placements.append(placement)
    return Schedule(placements, assignment.gap)


@dataclass(frozen=True)
class _Options:
    """What one asset's job would cost. Arrays have an entry for each window."""

    cost: Floats
    deferred: float
    due_window: int | None  # of its open work order
    shares: Bools
    needs_stock: Bools
    best_time: float
    earliest: float  # the first chance to do it, with the crew and the stock to itself
    cost_of_waiting: float  # until `earliest`, over that of the best time before it


def _options(candidate: Candidate, terms: KindTerms, windows: Windows) -> _Options:
    planned, failure = terms.costs.prices()
    count = len(windows.times)
    part_ready = min(candidate.part_ready, terms.delivery)
    due = _due_window(candidate, windows)
    if due is not None:  # whoever ordered the work has seen to its part
        part_ready = min(part_ready, windows.times[due])
    needs_stock = windows.times < part_ready
    is_offered = windows.is_open | (np.arange(count) == candidate.previous_window)
    is_reachable = is_offered & (~needs_stock | bool(terms.costs.stock))
    after_plan = max(windows.next_after, part_ready)
    earliest = float(windows.times[is_reachable][0]) if is_reachable.any() else after_plan

    risk = np.array([candidate.risk(time) for time in windows.times.tolist()])
    cost_of_waiting = 0.0
    if candidate.has_failed:  # each window that it waits counts as another failure
        cost = failure * np.arange(count + 1.0)
        best_time = 0.0
    elif not np.isfinite(candidate.rul[0]):  # no failure is forecast, so only a work order calls for a job
        cost = np.append(np.full(count, planned), 0.0)
        best_time = np.inf
    else:
        waits, curve = net_cost_curve(candidate.rul, candidate.age, terms.costs, terms.fleet)
        now, first, after = candidate.wait(np.array([0.0, earliest, after_plan]))
        cost = np.interp(candidate.wait(windows.times), waits, curve)
        cost = np.append(cost, _least(waits, curve, after, np.inf))
        cost[1:] += WAITING_COST * planned * np.cumsum(risk * (risk >= SHARES_BELOW))
        cost_of_waiting = float(np.interp(first, waits, curve)) - _least(waits, curve, now, first)
        best_wait = min(waits[np.argmin(curve)], candidate.rul[P50])
        best_time = max(candidate.last_reading + best_wait / candidate.pace, 0.0)
    if due is not None:  # each window that ordered work is late counts as another job
        cost[due:] = np.maximum(cost[due:], cost[due]) + planned * np.arange(count + 1 - due)
        cost[:due] += WAITING_COST * planned * np.arange(due, 0, -1)
        best_time = min(best_time, max(candidate.order_due or 0.0, 0.0))
    return _Options(
        cost=np.where(is_offered, cost[:-1], np.inf),
        deferred=float(cost[-1]),
        due_window=due,
        shares=candidate.has_failed | ~(risk >= SHARES_BELOW),
        needs_stock=needs_stock,
        best_time=float(best_time),
        earliest=earliest,
        cost_of_waiting=cost_of_waiting,
    )


def _due_window(candidate: Candidate, windows: Windows) -> int | None:
    """The last window by the date of its work order, or else the first. None: it is due after the plan."""
    if candidate.order_due is None or candidate.order_due >= windows.next_after:
        return None
    offered = np.flatnonzero(windows.is_open | (np.arange(len(windows.times)) == candidate.previous_window))
    in_time = offered[windows.times[offered] <= candidate.order_due]
    return int(in_time[-1] if len(in_time) else offered[0])


def _least(waits: Floats, curve: Floats, low: float, high: float) -> float:
    """The least of a piecewise linear curve between two waits."""
    ends = np.interp([low, high], waits, curve)
    return float(curve[(waits > low) & (waits < high)].min(initial=ends.min()))


def _cannot_wait(
    candidate: Candidate, own: _Options, terms: KindTerms, windows: Windows, urgent_above: float
) -> Obstacle | None:
    """It will probably fail first, or waiting is expected to cost more than a whole job."""
    is_urgent = candidate.risk(own.earliest) >= urgent_above
    if not (is_urgent or own.cost_of_waiting > terms.costs.prices()[0]):
        return None
    return Obstacle.LEAD_TIME if own.earliest > windows.times[windows.is_open][0] else Obstacle.NO_WINDOW


def _displacement(
    own: _Options, window: int | None, *, least_gain: float, has_room: Bools, has_stock: bool, had_stock: bool
) -> Obstacle | None:
    """A job that is in the plan counts as displaced only if that costs more than `least_gain`."""
    if window is None:
        is_cheaper = own.cost < own.deferred
    else:
        is_cheaper = (own.cost < own.cost[window] - least_gain) & (np.arange(len(own.cost)) < window)
    has_part = ~own.needs_stock | has_stock
    if (is_cheaper & has_part & ~has_room).any():
        return Obstacle.CREW
    if (is_cheaper & ~has_part).any():
        return Obstacle.STOCK if had_stock else Obstacle.LEAD_TIME
    return None
