"""Jobs to windows at the least total cost, as a mixed-integer linear programme.

With x[j, w] = 1 where job j is done in window w, and y[m, w] = 1 where machine m has a shared stop in it:

    minimise    sum of (cost[j, w] - deferred[j] - stop_cost shares[j, w]) x[j, w]  +  stop_cost sum of y
    subject to  each job is done at most once
                the workload in each window is within its capacity
                the jobs that need a spare from each stock are no more than it holds
                x[j, w] <= y[machine[j], w] wherever shares[j, w]

`cost` includes a stop of the job's own, so a shared stop saves `stop_cost` for each job but the first.

The linear relaxation is solved first, and is often integral. If it is not, a small problem is searched whole.
In a large one the relaxation leaves only a few jobs in doubt, so the jobs that it placed stay where they are,
and the search covers the rest.
"""

from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Bools, Floats, Ints
from wearcast.models.core.errors import InputError

DEFERRED = -1
MOST_PAIRS_SEARCHED = 2000  # of job and window
TOLERANCE = 1e-7
RELATIVE_GAP = 1e-5
# The search is cut by its count of nodes, which gives the same plan on any machine. Time is the last resort.
NODE_LIMIT = 200
TIME_LIMIT = 60.0  # seconds


@dataclass(frozen=True)
class AssignmentProblem:
    cost: Floats  # (jobs, windows); inf where the job cannot be done
    deferred: Floats  # (jobs,): the cost of doing it in none of the windows
    workload: Floats  # (jobs,)
    capacity: Floats  # (windows,); inf: no limit
    machine: Ints  # (jobs,)
    shares: Bools  # (jobs, windows): the job can share its machine's stop
    stop_cost: float
    kind: Ints  # (jobs,): which stock its spare comes from
    needs_stock: Bools  # (jobs, windows): no ordered part can be there in time
    stock: Floats  # (kinds,)


@dataclass(frozen=True)
class Assignment:
    window: Ints  # of each job, or DEFERRED
    gap: float  # the most that any other assignment could save; inf: shared stops were not sought


def assign(problem: AssignmentProblem) -> Assignment:
    net_cost = problem.cost - problem.deferred[:, None]
    is_possible = np.isfinite(net_cost) & (problem.workload[:, None] <= problem.capacity)
    is_possible &= ~problem.needs_stock | (problem.stock[problem.kind, None] >= 1)
    # A stop is worth modelling only where two jobs could gain by sharing it.
    may_share = is_possible & problem.shares & (net_cost < problem.stop_cost) & (problem.stop_cost > 0)
    sharers = np.zeros((problem.machine.max(initial=0) + 1, len(problem.capacity)), np.int64)
    np.add.at(sharers, problem.machine, may_share)
    is_shared = may_share & (sharers[problem.machine] > 1)
    net_cost = net_cost - problem.stop_cost * is_shared
    jobs, windows = np.nonzero(is_possible & (net_cost < 0))
    chosen = np.full(len(problem.deferred), DEFERRED)
    if not len(jobs):
        return Assignment(chosen, gap=0.0)
    try:
        is_taken, gap = _solve(problem, jobs, windows, net_cost[jobs, windows], is_shared[jobs, windows])
    except TimeoutError:
        if not is_shared.any():
            raise InputError(f"The solver found no plan in {TIME_LIMIT:.0f} s. Plan fewer windows.") from None
        # Shared stops are what makes a large problem slow, and a plan that does not seek them is still valid.
        return replace(assign(replace(problem, stop_cost=0.0)), gap=np.inf)
    chosen[jobs[is_taken]] = windows[is_taken]
    return Assignment(chosen, gap)


def _solve(
    problem: AssignmentProblem, jobs: Ints, windows: Ints, net_cost: Floats, is_shared: Bools
) -> tuple[Bools, float]:
    """Which of the pairs of job and window to take, and the gap to the solver's lower bound."""
    from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp
    from scipy.sparse import coo_array

    pairs = np.arange(len(jobs))
    shared = pairs[is_shared]
    stop_keys = problem.machine[jobs[shared]] * len(problem.capacity) + windows[shared]
    stops, stop_of_pair = np.unique(stop_keys, return_inverse=True)
    objective = np.concatenate([net_cost, np.full(len(stops), problem.stop_cost)])

    def at_most(limits: Floats, rows: Ints, columns: Ints, weights: Floats) -> LinearConstraint:
        matrix = coo_array((weights, (rows, columns)), shape=(len(limits), len(objective)))
        return LinearConstraint(matrix, ub=limits)

    from_stock = pairs[problem.needs_stock[jobs, windows]]
    constraints = [
        at_most(np.ones(len(problem.deferred)), jobs, pairs, np.ones(len(pairs))),
        at_most(problem.capacity, windows, pairs, problem.workload[jobs]),
        at_most(problem.stock, problem.kind[jobs[from_stock]], from_stock, np.ones(len(from_stock))),
        at_most(
            limits=np.zeros(len(shared)),
            rows=np.tile(np.arange(len(shared)), 2),
            columns=np.concatenate([shared, len(pairs) + stop_of_pair]),
            weights=np.repeat([1.0, -1.0], len(shared)),
        ),
    ]
    # The solver's tolerances are absolute, so the plan must not depend on the currency.
    scale = float(np.median(np.abs(net_cost)))

    def solved(*, is_integral: bool, at_least: Floats | float = 0.0) -> OptimizeResult:
        result = milp(
            objective / scale,
            constraints=constraints,
            integrality=np.full(len(objective), is_integral),
            bounds=Bounds(at_least, 1),
            options={"mip_rel_gap": RELATIVE_GAP, "node_limit": NODE_LIMIT, "time_limit": TIME_LIMIT},
        )
        if result.x is None:
            raise TimeoutError(result.message)
        return result

    relaxed = solved(is_integral=False)
    is_settled = relaxed.x > 1 - TOLERANCE
    if (is_settled | (relaxed.x < TOLERANCE)).all():
        return is_settled[pairs], 0.0
    if len(pairs) <= MOST_PAIRS_SEARCHED:
        best = solved(is_integral=True)
        bound = best.mip_dual_bound
    else:
        best = solved(is_integral=True, at_least=is_settled.astype(np.float64))
        bound = relaxed.fun
    return best.x[pairs] > 0.5, max(best.fun - bound, 0.0) * scale
