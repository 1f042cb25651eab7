"""Every method on held-out public lives: the tables of docs/accuracy.md.

python benchmarks/accuracy.py [METHOD ...]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from real_sets import SETS, cmapss_test

from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.options import Options
from wearcast.models.evaluation.backtest import Replay, replay
from wearcast.models.evaluation.metrics import interval_score, summarise
from wearcast.models.methods import METHODS
from wearcast.models.preparation.endings import endings
from wearcast.models.prognosis.fitting import fit_prognoser
from wearcast.tasks.core.names import natural_key

AGES = 24
LEAST_READINGS = 3
RUL_CAP = 125  # cycles, as the C-MAPSS literature reports it


def held_out(name: str, method: str) -> Replay:
    data = SETS[name]()
    lives = sorted(data.lives, key=lambda life: natural_key(life.name))
    ends, failed = endings(lives, data.threshold)
    ages = np.geomspace(0.3 * ends[failed].min(), ends[failed].max(), AGES + 1)[:-1]
    options, parts = Options(method=method, threshold=data.threshold), []
    for fold in range(data.folds):
        others = [life for k, life in enumerate(lives) if k % data.folds != fold]
        prognoser = fit_prognoser(others, options, wear_is_offline=data.wear_is_offline)
        for life in lives[fold :: data.folds]:
            parts.append(replay(prognoser, [life], ages[ages >= life.time[LEAST_READINGS - 1]]))
    return Replay.joined(parts)


def cell(job: tuple[str, str]) -> str:
    method, name = job
    if name == "cmapss-test":
        history, fleet, truth = cmapss_test()
        rul = np.array(
            [f.rul for f in fit_prognoser(history, Options(method=method)).forecast_fleet(fleet, 1)]
        )
        rmse = np.sqrt(np.mean((np.fmin(rul[:, P50], RUL_CAP) - np.minimum(truth, RUL_CAP)) ** 2))
        return f"{rmse:.1f} / {np.mean((rul[:, P05] <= truth) & (truth <= rul[:, P95])):.2f}"
    by_age = held_out(name, "age")
    figures = summarise(held_out(name, method), by_age)
    age_interval = 100 * np.mean(interval_score(by_age.rul, by_age.true_rul) / by_age.end)
    ratios = figures["error_ratio"], figures["interval_pct_of_life"] / age_interval, figures["coverage"]
    text = " / ".join(f"{ratio:.2f}" for ratio in ratios)
    return f"{text}; {figures['wear_rmse']:.1f} µm" if SETS[name]().wear_is_offline else text


def main() -> None:
    methods, names = sys.argv[1:] or METHODS, [*SETS, "cmapss-test"]
    print(f"| Method | {' | '.join(names)} |\n|{'---|' * (len(names) + 1)}")
    with ProcessPoolExecutor() as pool:
        cells = pool.map(cell, product(methods, names))
        for method in methods:
            print(f"| `{method}` | {' | '.join(next(cells) for _ in names)} |", flush=True)


if __name__ == "__main__":
    main()
