"""The plan's solver against brute force, on given costs and on costs integrated from known distributions."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.stats import weibull_min

from wearcast import InputError
from wearcast.models.core.forecast import LEVELS
from wearcast.models.decisions import assignment
from wearcast.models.decisions.assignment import DEFERRED, AssignmentProblem, assign
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.replacement import FixedInterval
from wearcast.models.decisions.scheduling import Candidate, KindTerms, Windows, schedule, with_stop


def random_problem(seed, jobs=6, windows=3):
    random = np.random.default_rng(seed)
    cost = random.uniform(0, 10, (jobs, windows))
    cost[random.random(cost.shape) < 0.1] = np.inf
    return AssignmentProblem(
        cost=cost,
        deferred=random.uniform(2, 12, jobs),
        workload=random.choice([1.0, 1.0, 1.5, 2.0], jobs),
        capacity=random.choice([1.0, 2.0, 3.0, np.inf], windows) * max(jobs // 12, 1),
        machine=random.integers(0, jobs // 2, jobs),
        shares=random.random((jobs, windows)) < 0.9,
        stop_cost=float(random.choice([0, 2, 6])),
        kind=random.integers(0, 2, jobs),
        needs_stock=np.arange(windows) < random.integers(0, 3, jobs)[:, None],
        stock=random.integers(0, 3, 2).astype(float),
    )


def total_cost(problem, chosen):
    """inf where the choice breaks a limit."""
    load = np.zeros(len(problem.capacity))
    spares = np.zeros(len(problem.stock))
    stops = set()
    total = 0.0
    for job, window in enumerate(chosen):
        if window == DEFERRED:
            total += problem.deferred[job]
            continue
        total += problem.cost[job, window]
        load[window] += problem.workload[job]
        spares[problem.kind[job]] += problem.needs_stock[job, window]
        if problem.shares[job, window]:
            total -= problem.stop_cost * ((problem.machine[job], window) in stops)
            stops.add((problem.machine[job], window))
    return total if (load <= problem.capacity).all() and (spares <= problem.stock).all() else np.inf


@pytest.mark.parametrize("seed", range(30))
def test_the_assignment_is_the_cheapest_of_all(seed):
    problem = random_problem(seed)
    least = min(total_cost(problem, chosen) for chosen in product([DEFERRED, 0, 1, 2], repeat=6))
    assert total_cost(problem, assign(problem).window) == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize("currency", [1e-9, 1e9])
def test_the_currency_changes_nothing(currency):
    problem = replace(random_problem(3, jobs=12), stop_cost=4.0)
    scaled = replace(
        problem, cost=problem.cost * currency, deferred=problem.deferred * currency, stop_cost=4.0 * currency
    )
    assert list(assign(scaled).window) == list(assign(problem).window)


def test_the_shortcut_for_large_problems_is_within_the_gap_that_it_states(monkeypatch):
    problems = [replace(random_problem(seed, jobs=40, windows=4), stop_cost=5.0) for seed in range(6)]
    exact = [total_cost(problem, assign(problem).window) for problem in problems]
    monkeypatch.setattr(assignment, "MOST_PAIRS_SEARCHED", 0)
    quick = [assign(problem) for problem in problems]
    assert any(found.gap > 0 for found in quick)
    for problem, found, least in zip(problems, quick, exact, strict=True):
        assert least - 1e-2 <= total_cost(problem, found.window) <= least + found.gap + 1e-6


def test_out_of_time_it_gives_up_shared_stops_and_then_says_so(monkeypatch):
    problem = replace(random_problem(0, jobs=40, windows=4), stop_cost=5.0)
    solve = assignment._solve

    def slow_with_stops(problem, *pairs):
        monkeypatch.setattr(assignment, "TIME_LIMIT", 0.0 if problem.stop_cost else 60.0)
        return solve(problem, *pairs)

    monkeypatch.setattr(assignment, "_solve", slow_with_stops)
    found = assign(problem)
    assert found.gap == np.inf and total_cost(problem, found.window) < problem.deferred.sum()
    monkeypatch.setattr(assignment, "_solve", solve)
    monkeypatch.setattr(assignment, "TIME_LIMIT", 0.0)
    with pytest.raises(InputError, match="Plan fewer windows"):
        assign(problem)


@pytest.mark.parametrize("seed", range(10))
def test_the_schedule_has_the_least_expected_cost_on_known_distributions(seed):
    """Two components on each of three machines, one spare in stock, and parts that take ten days."""
    random = np.random.default_rng(seed)
    planned = 100.0
    failure = 700.0
    stop = 80.0
    rate = 6.0
    delivery = 10.0
    days = [4.0, 11.0, 18.0]
    after = 25.0
    lives = [weibull_min(random.uniform(3, 6), scale=random.uniform(22, 60)) for _ in range(6)]
    paces = random.uniform(0.6, 1.0, 6)
    ages = np.linspace(0, 150, 15_001)
    # For each asset: its cost in each window with no stop, and then its least cost later, with one.
    table = []
    for life, pace in zip(lives, paces, strict=True):
        service = cumulative_trapezoid(life.sf(ages), ages, initial=0)
        curve = planned + (failure - planned) * life.cdf(ages) - rate * service
        waits = pace * (np.array(days) + 1)
        table.append([*np.interp(waits, ages, curve), stop + curve[ages >= pace * (after + 1)].min()])

    def expected(chosen):
        if chosen.count(0) > 1 or max(chosen.count(1), chosen.count(2)) > 2:
            return np.inf
        stops = {(job // 2, window) for job, window in enumerate(chosen) if window < 3}
        return sum(table[job][window] for job, window in enumerate(chosen)) + stop * len(stops)

    candidates = [
        Candidate(life.ppf(LEVELS), age=100.0, last_reading=-1.0, pace=pace, machine=str(job // 2), kind="")
        for job, (life, pace) in enumerate(zip(lives, paces, strict=True))
    ]
    terms = KindTerms(
        with_stop(Costs(planned, failure, stock=1), stop), FixedInterval(30.0, rate, 200.0), delivery
    )
    windows = Windows(np.array(days), np.full(3, 2.0), np.ones(3, bool), after)
    placements = schedule(candidates, {"": terms}, windows, stop_cost=stop).placements
    chosen = tuple(3 if placement.window is None else placement.window for placement in placements)
    assert expected(chosen) == pytest.approx(min(map(expected, product(range(4), repeat=6))), abs=0.5)
    assert min(chosen) < 3
    for placement, life, pace, window in zip(placements, lives, paces, chosen, strict=True):
        assert placement.risk == pytest.approx(life.cdf(pace * ([*days, after][window] + 1)), abs=1e-3)
