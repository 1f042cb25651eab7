"""Filtering and forecasting of many assets, in memory."""

import time
from typing import Any

import numpy as np
import pandas as pd

from jobs import Timed, best_time

THRESHOLD = 10.0


def wear_table(assets: int, readings: int, whole_lives: bool = False) -> pd.DataFrame:
    """Simulated wear that speeds up. Either whole lives, or assets 30% to 90% through theirs."""
    rng = np.random.default_rng(int(whole_lives))
    life = rng.lognormal(np.log(1000), 0.2, (assets, 1))
    bend = rng.normal(1.5, 0.2, (assets, 1))
    spent = (
        (1.03 if whole_lives else rng.uniform(0.3, 0.9, (assets, 1))) * np.arange(1, readings + 1) / readings
    )
    wear = (
        1 + (THRESHOLD - 1) * np.expm1(bend * spent) / np.expm1(bend) + rng.normal(0, 0.1, (assets, readings))
    )
    names = [f"{'old' if whole_lives else 'unit'}-{number:05d}" for number in range(assets)]
    return pd.DataFrame(
        {"asset": np.repeat(names, readings), "time": (life * spent).ravel(), "wear": wear.ravel()}
    )


def _lives(assets: int, readings: int, whole_lives: bool = False) -> list[Any]:
    from wearcast.tasks.dataset.lives import lives_of

    return lives_of(wear_table(assets, readings, whole_lives))


def _prognoser() -> Any:
    from wearcast.models.core.options import Options
    from wearcast.models.prognosis.fitting import fit_prognoser

    return fit_prognoser(_lives(20, 300, whole_lives=True), Options("pf", THRESHOLD))


def forecast(assets: int, threads: int) -> Timed:
    prognoser = _prognoser()
    lives = _lives(assets, 300)
    seconds, forecasts = best_time(lambda: prognoser.forecast_fleet(lives, threads), time.perf_counter)
    return seconds, [one.rul[::10] for one in forecasts]


def one_more_reading(assets: int, long: int, short: int) -> Timed:
    """Median time to add a reading to a long history. The answer holds that for a short one.

    The two take turns, since the machine's drift between two processes is larger than their difference.
    """
    prognoser = _prognoser()
    lives = [
        life
        for pair in zip(_lives(assets, long + 1), _lives(assets, short + 1), strict=True)
        for life in pair
    ]
    resumable = [(life.rows(slice(-1, None)), prognoser.track(life.rows(slice(-1)))) for life in lives]
    times = []
    for news, saved in 20 * resumable:
        began = time.process_time()
        prognoser.track(news, saved)
        times.append(time.process_time() - began)
    resumed = prognoser.conclude(lives[0].name, prognoser.track(*resumable[0]))
    same = np.array_equal(resumed.rul, prognoser.forecast(lives[0]).rul)
    return float(np.median(times[::2])), {"short": np.median(times[1::2]), "same": same}


def filter_screws(method: str) -> Timed:
    """Time per particle and reading of the filter alone, from three vibration features."""
    from wearcast.models.core.options import Options
    from wearcast.models.core.options.core import SelectionOptions
    from wearcast.models.prognosis.fitting import fit_prognoser
    from wearcast.models.simulators import ballscrew, simulate_fleet

    fleet = simulate_fleet("ballscrew")
    options = Options(method, ballscrew.THRESHOLD, selection=SelectionOptions(keep=3))
    prognoser = fit_prognoser([life.as_life() for life in fleet.history], options, wear_is_offline=True)
    lives = [life.as_life() for life in fleet.in_service]
    prepared = [prognoser.preparation.apply(life, None)[0] for life in lives]
    seconds, _ = best_time(lambda: [prognoser.forecaster.update(None, life, 1) for life in prepared])
    errors = [
        prognoser.forecast(life).wear[1] - truth.true_wear[-1]
        for life, truth in zip(lives, fleet.in_service, strict=True)
    ]
    return seconds / (sum(map(len, lives)) * options.filter.particles), np.sqrt(np.mean(np.square(errors)))
