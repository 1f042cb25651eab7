"""Replay the replacement policies on the public sets, and print the tables of docs/decisions.md."""

import argparse

import numpy as np
from real_sets import SETS

from wearcast.models.core.options import Options
from wearcast.models.decisions.costs import Costs
from wearcast.models.decisions.policies import compare_policies, outcome
from wearcast.models.evaluation.backtest import Replay, backtest
from wearcast.models.lifetimes.records import Records

SHOWN = ("virkler", "laser", "battery", "phm2010", "xjtu", "cmapss")
# The cost of a failure in planned replacements, and the lead time as a share of the mean life.
MAIN = (10, 0.02)
OTHERS = ((3, 0.02), (10, 0.0), (10, 0.02), (10, 0.1), (50, 0.02))


def lifetimes(replay: Replay) -> np.ndarray:
    return replay.end[np.unique(replay.asset, return_index=True)[1]]


def costs_of(replay: Replay, failure: float, lead_share: float) -> Costs:
    return Costs(1, failure, lead_share * lifetimes(replay).mean())


def main_row(replay: Replay) -> list[str]:
    """Cost rates are per mean life, so that perfect foresight costs 1."""
    ends = lifetimes(replay)
    costs = costs_of(replay, *MAIN)
    results = compare_policies(replay, costs)
    planned = results["forecast"], results["fixed interval"]
    lives = Records.of(ends, np.ones(len(ends)))
    hindsight = min(outcome(np.full_like(ends, age), lives, costs).cost_rate for age in np.nextafter(ends, 0))
    rates = [*(result.cost_rate for result in planned), hindsight, results["run to failure"].cost_rate]
    return [
        str(len(ends)),
        *(f"{rate * ends.mean():.2f}" for rate in rates),
        " / ".join(str(result.failures) for result in planned),
        " / ".join(f"{result.life_thrown_away:.0%}" for result in planned),
    ]


def other_row(replay: Replay) -> list[str]:
    results = (compare_policies(replay, costs_of(replay, *setting)) for setting in OTHERS)
    return [f"{result['forecast'].cost_rate / result['fixed interval'].cost_rate:.2f}" for result in results]


def print_table(header: list[str], rows: dict[str, list[str]]) -> None:
    for cells in (["Set", *header], ["---", *["--:"] * len(header)], *([k, *v] for k, v in rows.items())):
        print(f"| {' | '.join(cells)} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SHOWN)
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    replays = {}
    for name in arguments.sets:
        data = SETS[name]()
        options = Options(arguments.method, data.threshold)
        tried = backtest(data.lives, options, wear_is_offline=data.wear_is_offline, folds=data.folds)
        replays[name] = tried[arguments.method]
    costs = ["Cost: by forecast", "Fixed interval", "Fixed, in hindsight", "Run to failure"]
    print_table(
        ["Lives", *costs, "Failures: forecast / fixed", "Life thrown away: forecast / fixed"],
        {name: main_row(replay) for name, replay in replays.items()},
    )
    print_table(
        [f"Failure {failure}, lead {lead:.0%}" for failure, lead in OTHERS],
        {name: other_row(replay) for name, replay in replays.items()},
    )


if __name__ == "__main__":
    main()
