"""Simulated lives that were cut short or first seen late teach what whole ones do."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from support import fleets
from wearcast.models.core.forecast import LEVELS, P50
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import Planning
from wearcast.models.evaluation.backtest import Replay, backtest, replay
from wearcast.models.evaluation.metrics import summarise
from wearcast.models.prognosis.fitting import fit_prognoser

OPTIONS = Options(threshold=fleets.THRESHOLD)


def replaced_early(lives):
    ages = np.random.default_rng(0).uniform(60, 105, len(lives))
    return [life.until(age) for life, age in zip(lives, ages, strict=True)]


def seen_late(lives):
    ages = np.random.default_rng(0).uniform(30, 70, len(lives))
    return [life.after(age) for life, age in zip(lives, ages, strict=True) if life.time[-1] > 1.1 * age]


@cache
def scores(damage):
    prognoser = fit_prognoser(damage(fleets.history(30, step=4)), OPTIONS)
    return summarise(replay(prognoser, fleets.history(20, seed=1, step=4), np.array([25.0, 45, 65, 85, 105])))


@pytest.mark.parametrize(("damage", "harm"), [(replaced_early, 1.5), (seen_late, 2.5)])
def test_partial_lives_cost_a_bounded_error_and_the_intervals_hold(damage, harm):
    assert scores(damage)["mae"] < harm * scores(list)["mae"] and scores(damage)["coverage"] >= 0.83


def test_the_backtest_replays_suspended_lives_too():
    lives = replaced_early(fleets.history(16, step=8))
    figures = summarise(backtest(lives, replace(OPTIONS, method="age"))["age"])
    assert figures["lives"] == 16 and 8 < figures["suspended"] < 15


def test_suspensions_do_not_make_a_pessimist_look_good():
    rng = np.random.default_rng(1)
    count = 4000
    life = rng.uniform(50, 150, count)
    cut = rng.uniform(40, 130, count)

    def scored(shift, lives=slice(None)):
        rul = np.tile(40 + shift + 100 * LEVELS, (count, 1))
        blank = np.full(count, np.nan)
        whole = Replay(
            np.arange(count), np.full(count, 10.0), np.minimum(life, cut), rul, blank, blank, life < cut
        )
        return summarise(whole.rows(lives))

    honest = scored(0)
    pessimist = scored(-22)
    assert honest["mae"] < pessimist["mae"] and honest["crps"] < pessimist["crps"]
    assert scored(0, life < cut)["mae"] > scored(-22, life < cut)["mae"]
    reach = np.quantile(cut, 0.8)
    assert honest["mae"] == pytest.approx(np.abs(np.minimum(life, reach) - 100).mean(), rel=0.05)
    assert honest["coverage"] == pytest.approx(0.9, abs=0.015)


def test_the_likely_mode_follows_the_sensor_that_rises():
    rng = np.random.default_rng(2)

    def pump(name, mode, until=1.0):
        life = fleets.worn(name, 100 * rng.lognormal(0, 0.15), rng, until=until, step=3).without_wear()
        rise = (life.time / life.time[-1] * until) ** 2
        sensors = {
            sign: 5 + rise * (sign == mode) + rng.normal(0, 0.03, len(life)) for sign in ("seal", "bearing")
        }
        return replace(life, sensors=sensors, outcome="failed", mode=mode)

    prognoser = fit_prognoser([pump(f"p{k}", ("seal", "bearing")[k % 2]) for k in range(16)], Options())
    for mode in ("seal", "bearing"):
        forecast = prognoser.forecast(pump("a", mode, 0.7).rows(slice(None)))
        assert forecast.modes[mode] > 0.85
        assert forecast.rul[P50] == pytest.approx(forecast.time * 0.3 / 0.7, rel=0.35)


def test_the_forest_expects_as_many_rare_failures_as_there_are():
    rng = np.random.default_rng(0)

    def unit(k):
        time = np.arange(1.0, 11) + rng.uniform(100, 200)
        failed = k % 40 == 0
        seen = rng.integers(2, 11) if failed else 10
        sensors = {"heat": rng.normal(30, 1, seen)}
        return Life(str(k), time[:seen], np.full(seen, np.nan), sensors, "failed" if failed else "suspended")

    model = fit_prognoser([unit(k) for k in range(1200)], Options("forest"))
    chances = [model.forecast(unit(1).rows(slice(2))).p_fail(Planning(horizon=8)) for _ in range(300)]
    assert np.mean(chances) == pytest.approx(1 / 40, rel=0.4)
