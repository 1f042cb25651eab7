"""Run a simulated shop by the plan and by simpler policies, and print the tables of docs/planning.md.

Each machine has a spindle and two ball screws, with a noisy sensor each. A model of each kind is fitted on
earlier lives, and forecasts from the readings so far. Every policy meets the same parts in the same order.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import LEVELS, Forecast
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.decisions.replacement import FixedInterval, best_fixed_interval, best_replacement
from wearcast.models.decisions.scheduling import with_stop
from wearcast.models.evaluation.backtest import replay
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.planning.files import previous_jobs
from wearcast.tasks.planning.fleet import FleetRecords, date_fleet
from wearcast.tasks.planning.making import PreviousJob, make_plan
from wearcast.tasks.planning.windows import Calendar, Window
from wearcast.tasks.settings.loading import settings_of
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.settings.reading import DAY

MACHINES = 10
WEIBULL = {"spindle": (150, 3.0), "screw_x": (175, 3.5), "screw_y": (190, 3.5)}  # scale in days, and shape
PRICES = {"spindle": (3000, 20_000), "screw_x": (1000, 6000), "screw_y": (1000, 6000)}  # planned, failure
SHORTEST_LIFE = 20  # days
READ_EVERY = 4  # days
LIVES_IN_HISTORY = 25
LIVES_IN_POOL = 150
FIRST_DAY = datetime(2020, 1, 4, tzinfo=UTC).timestamp()
WINDOWS_AHEAD = 12


@dataclass(frozen=True)
class Scenario:
    days_apart: int
    crew: int
    stop_cost: float = 0.0

    def __str__(self) -> str:
        return f"Every {self.days_apart} days, crew {self.crew}, stop {self.stop_cost:,.0f}"


SCENARIOS = (Scenario(7, 3), Scenario(7, 2), Scenario(14, 3), Scenario(7, 3, 2000), Scenario(14, 4, 2000))


@dataclass(frozen=True)
class Part:
    end: float  # the age at which it would fail
    ages: Floats  # of its readings
    ruls: Floats  # the forecast at each


@dataclass(frozen=True)
class Kind:
    prognoser: Prognoser
    pool: list[Part]


@dataclass
class Position:
    """One component of one machine, and the part that is in it."""

    machine: str
    kind: str
    parts: list[Part]  # in the order in which they are fitted
    life: int = 0
    fitted: float = 0.0  # day

    @property
    def name(self) -> str:
        return f"{self.machine}/{self.kind}"

    def renew(self, day: float) -> None:
        self.life += 1
        self.fitted = day

    def forecast(self, day: float) -> Forecast:
        part = self.parts[self.life]
        last = max(int(part.ages.searchsorted(day - self.fitted, "right")) - 1, 0)
        return Forecast(self.name, float(part.ages[last]), "", part.ruls[last], np.zeros(3), np.nan)


Policy = Callable[[list[Position], float], list[Position]]  # the jobs to do in the window of that day


def simulate_life(kind: str, name: str, random: np.random.Generator) -> Life:
    scale, shape = WEIBULL[kind]
    end = max(SHORTEST_LIFE, scale * random.weibull(shape))
    ages = np.arange(0.0, end, READ_EVERY)
    used = ages / end
    # A spindle shows nothing until it spalls. A screw's current rises all its life.
    rise = 1.2 * np.clip((used - 0.55) / 0.45, 0, None) ** 2 if kind == "spindle" else 0.35 * used**2
    noise = 0.05 if kind == "spindle" else 0.02
    sensor = random.normal(1, 0.05) * (1 + rise) * random.normal(1, noise, len(ages))
    return Life(name, ages, np.full(len(ages), np.nan), {"sensor": sensor}, outcome="failed", end=end)


def fit_kind(kind: str, method: str, random: np.random.Generator) -> Kind:
    history = [simulate_life(kind, f"old-{k}", random) for k in range(LIVES_IN_HISTORY)]
    prognoser = fit_prognoser(history, Options(method))
    lives = [simulate_life(kind, f"new-{k}", random) for k in range(LIVES_IN_POOL)]
    ages = np.arange(0.0, max(life.end for life in lives), READ_EVERY)
    replayed = replay(prognoser, lives, ages)
    pool = []
    for life in lives:
        own = replayed.rows(replayed.asset == life.name)
        # A part that has no forecast yet is expected to last like any new one.
        is_later = own.time > 0
        first = prognoser.life.remaining(0.0, LEVELS)
        pool.append(Part(life.end, np.append(0.0, own.time[is_later]), np.vstack([first, own.rul[is_later]])))
    return Kind(prognoser, pool)


def settings_for(scenario: Scenario, min_gain: float | None = None) -> Settings:
    kinds = {kind: {"costs": {"planned": low, "failure": high}} for kind, (low, high) in PRICES.items()}
    plan = {"crew": scenario.crew, "stop_cost": scenario.stop_cost}
    plan |= {} if min_gain is None else {"min_gain": min_gain}
    return settings_of({"data": {"history": "-"}, "kinds": kinds, "plan": plan})


def by_due_day(scenario: Scenario, due: Callable[[Position, float], float], lookahead: float) -> Policy:
    """The jobs that fall due within `lookahead` of the gap to the next window, the soonest first."""

    def policy(positions: list[Position], day: float) -> list[Position]:
        days = [due(position, day) for position in positions]
        chosen = [
            k for k in np.argsort(days, kind="stable") if days[k] < day + lookahead * scenario.days_apart
        ]
        return [positions[k] for k in chosen[: scenario.crew]]

    return policy


def simple_policies(kinds: dict[str, Kind], scenario: Scenario) -> dict[str, list[Policy]]:
    """Each in several variants, of which the best in hindsight is reported."""
    settings = settings_for(scenario)
    costs = {name: with_stop(settings.costs_for(name), scenario.stop_cost) for name in kinds}
    fixed: dict[str, FixedInterval] = {
        name: best_fixed_interval(kind.prognoser.lifetimes, costs[name], kind.prognoser.life)
        for name, kind in kinds.items()
    }

    def by_age(position: Position, day: float) -> float:
        return position.fitted + fixed[position.kind].age

    def by_forecast(position: Position, day: float) -> float:
        forecast = position.forecast(day)
        wait = best_replacement(forecast.rul, forecast.time, costs[position.kind], fixed[position.kind])
        return position.fitted + forecast.time + wait

    lookaheads = (0.5, 1.0, 2.0)
    return {
        "Run to failure": [lambda positions, day: []],
        "Fixed interval": [by_due_day(scenario, by_age, lookahead) for lookahead in lookaheads],
        "In order of `replace_in`": [
            by_due_day(scenario, by_forecast, lookahead) for lookahead in lookaheads
        ],
    }


@dataclass
class Planner:
    """Makes the plan anew before each window, and does that window's jobs."""

    kinds: dict[str, Kind]
    scenario: Scenario
    settings: Settings
    previous: dict[str, PreviousJob] = field(default_factory=dict)
    carried: int = 0  # jobs that one plan left to the next
    moved: int = 0  # those of them that it gave another window

    def __call__(self, positions: list[Position], day: float) -> list[Position]:
        start = FIRST_DAY + day * DAY
        forecasts = {position.name: position.forecast(day) for position in positions}
        assets = [
            Asset(
                asset=position.name,
                role="fleet",
                origin="fleet",
                name_in_files=position.name,
                life=position.life,
                clock="utc",
                zero=FIRST_DAY + position.fitted * DAY,
                tick=DAY,
                kind=position.kind,
                machine=position.machine,
            )
            for position in positions
        ]
        records = FleetRecords(assets, {name: one.time for name, one in forecasts.items()}, "days")
        today = replace(self.settings.plan, start=datetime.fromtimestamp(start, UTC).isoformat())
        settings = replace(self.settings, plan=today)
        fleet = date_fleet(records, settings)
        starts = (start + self.scenario.days_apart * DAY * np.arange(WINDOWS_AHEAD + 1)).tolist()
        windows = [Window(instant, fleet.timeline.text(instant), self.scenario.crew) for instant in starts]
        calendar = Calendar(windows[:-1], under_way=None, next_after=starts[-1])
        prognosers = {name: kind.prognoser for name, kind in self.kinds.items()}
        plan = make_plan(fleet, forecasts, prognosers, calendar, settings, self.previous)

        planned = previous_jobs(plan.jobs, fleet.timeline)
        for position in positions:
            if (before := self.previous.get(position.name)) and before.life == position.life:
                self.carried += 1
                self.moved += position.name not in planned or planned[position.name].date != before.date
        self.previous = planned
        due = {job.asset for job in plan.jobs if job.date == windows[0].date}
        return [position for position in positions if position.name in due]


def run_shop(kinds: dict[str, Kind], scenario: Scenario, policy: Policy, years: int, seed: int) -> Floats:
    """Cost, failures, jobs and planned stops, each for a year. A failed part is replaced at once."""
    random = np.random.default_rng(seed)
    days = 365 * years
    positions = [
        Position(f"M{k:02}", name, [kind.pool[j] for j in random.integers(LIVES_IN_POOL, size=days)])
        for k in range(1, MACHINES + 1)
        for name, kind in kinds.items()
    ]
    for position in positions:  # parts of all ages, as in a shop that has long been running
        position.fitted = -random.uniform(0, 0.6) * position.parts[0].end
    cost = failures = jobs = stops = 0.0
    for day in range(0, days, scenario.days_apart):
        for position in positions:
            while (failed_on := position.fitted + position.parts[position.life].end) <= day:
                cost += PRICES[position.kind][1] + scenario.stop_cost
                failures += 1
                position.renew(failed_on)
        chosen = policy(positions, day)
        assert len(chosen) <= scenario.crew
        for position in chosen:
            cost += PRICES[position.kind][0]
            position.renew(day)
        stopped = len({position.machine for position in chosen})
        cost += stopped * scenario.stop_cost
        jobs += len(chosen)
        stops += stopped
    return np.array([cost, failures, jobs, stops]) / years


def scenario_row(kinds: dict[str, Kind], scenario: Scenario, years: int, shops: int) -> list[str]:
    results = {}
    for name, variants in simple_policies(kinds, scenario).items():
        tried = [
            np.array([run_shop(kinds, scenario, one, years, seed) for seed in range(shops)])
            for one in variants
        ]
        results[name] = min(tried, key=lambda runs: runs[:, 0].mean())
    planners = [Planner(kinds, scenario, settings_for(scenario)) for _ in range(shops)]
    plan = np.array(
        [run_shop(kinds, scenario, planner, years, seed) for seed, planner in enumerate(planners)]
    )
    ratios = plan[:, 0] / results["In order of `replace_in`"][:, 0]
    cells = [
        f"{runs[:, 0].mean() / 1000:,.0f} ({runs[:, 1].mean():.1f})" for runs in (*results.values(), plan)
    ]
    return [str(scenario), *cells, f"{ratios.mean():.2f} ± {ratios.std(ddof=1) / np.sqrt(shops):.2f}"]


def churn_row(kinds: dict[str, Kind], min_gain: float, years: int, shops: int) -> list[str]:
    scenario = SCENARIOS[0]
    planners = [Planner(kinds, scenario, settings_for(scenario, min_gain)) for _ in range(shops)]
    runs = np.array(
        [run_shop(kinds, scenario, planner, years, seed) for seed, planner in enumerate(planners)]
    )
    moved = sum(planner.moved for planner in planners) / sum(planner.carried for planner in planners)
    return [f"{min_gain:g}", f"{moved:.0%}", f"{runs[:, 0].mean() / 1000:,.0f} ({runs[:, 1].mean():.1f})"]


def print_row(cells: list[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--years", type=int, default=4)
    parser.add_argument("--shops", type=int, default=6, help="repetitions, each with other parts")
    parser.add_argument("--seed", type=int, default=0, help="of history and of the pool of parts")
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    kinds = {kind: fit_kind(kind, arguments.method, random) for kind in WEIBULL}
    policies = [*simple_policies(kinds, SCENARIOS[0]), "Plan", "Plan / `replace_in`"]
    print_row(["Windows", *policies])
    print_row(["---", *["--:"] * len(policies)])
    for scenario in SCENARIOS:
        print_row(scenario_row(kinds, scenario, arguments.years, arguments.shops))
    print()
    print_row(["`min_gain`", "Jobs moved from one week to the next", "Cost (failures)"])
    print_row(["--:"] * 3)
    for min_gain in (0.0, 0.1, 0.3):
        print_row(churn_row(kinds, min_gain, arguments.years, arguments.shops))


if __name__ == "__main__":
    main()
