"""`auto` and its members on simulated fleets whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor

from support import fleets
from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.holdout import batches_of, fold_members
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.evaluation.backtest import backtest, replay
from wearcast.models.evaluation.metrics import summarise
from wearcast.models.methods.forest.growing import grow
from wearcast.models.preparation.trends import trends
from wearcast.models.prognosis.fitting import fit_prognoser

OPTIONS = Options(threshold=fleets.THRESHOLD)


def scores(lives, unseen, options):
    by_age = fit_prognoser(lives, replace(options, method="age"))
    return summarise(replay(fit_prognoser(lives, options), unseen), replay(by_age, unseen))


def test_the_learned_law_beats_the_power_law_on_s_shaped_wear():
    lives, unseen = (fleets.history(10, seed, shape=fleets.s_shaped) for seed in (1, 2))
    learned, power = (scores(lives, unseen, replace(OPTIONS, method=name)) for name in ("fleet-pf", "pf"))
    assert learned["error_ratio"] < min(0.4, 0.6 * power["error_ratio"]) and learned["coverage"] > 0.8


def sensors_only(name, rng):
    """Eight noisy sensors, half of which follow a hidden wear that fails at an uncertain level."""
    length = 120 * rng.lognormal(0, 0.3)
    time = np.arange(1, length, 2.0)
    hidden = (time / length) ** 2 * rng.normal(1, 0.05)
    sensors = {
        f"s{k}": (k % 2) * (-1) ** (k // 2) * hidden + rng.normal(0, 0.08, len(time)) for k in range(8)
    }
    return Life(name, time, np.full(len(time), np.nan), sensors)


def test_a_health_index_gives_calibrated_forecasts_where_wear_is_never_measured():
    rng = np.random.default_rng(3)
    lives = [sensors_only(f"u{k}", rng) for k in range(60)]
    figures = scores(lives[:25], lives[25:], Options())
    assert figures["error_ratio"] < 0.6 and 0.83 < figures["coverage"] < 0.97


def test_before_onset_the_forecast_is_the_fleets_lifetimes_and_after_it_is_short():
    rng = np.random.default_rng(4)
    lives = [fleets.bearing(f"b{k}", 300 * rng.lognormal(0, 0.7), rng) for k in range(14)]
    life = fleets.bearing("a", 200, rng, lasts=30)
    by_age, onset, auto = (fit_prognoser(lives, Options(method=name)) for name in ("age", "onset", "auto"))
    np.testing.assert_array_equal(onset.forecast(life.until(190)).rul, by_age.forecast(life.until(190)).rul)
    assert "no onset of damage yet" in " ".join(auto.forecast(life.until(190)).notes)
    rising = auto.forecast(life.until(210))
    assert rising.rul[P05] < 20 < rising.rul[P95] < 90 and "damage has set in" in rising.notes


def test_suspended_lives_lengthen_the_prior():
    rng = np.random.default_rng(5)
    lives = [sensors_only(f"u{k}", rng) for k in range(40)]
    cut = [life if life.time[-1] < 115 else replace(life.until(115), outcome="suspended") for life in lives]
    new = lives[0].rows(slice(1))
    for method in ("age", "fleet-pf", "auto"):
        censored, dropped = (
            fit_prognoser(seen, Options(method=method)).forecast(new).rul[P50]
            for seen in (cut, [life for life in cut if not life.outcome])
        )
        assert dropped < 105 < censored < 140, method


def test_few_lives_widen_the_interval_and_say_why():
    life = fleets.worn("a", 100, np.random.default_rng(6), until=0.4)
    one, three, many = (fit_prognoser(fleets.history(n), OPTIONS).forecast(life) for n in (1, 3, 16))
    assert "fewer than two lives" in " ".join(one.notes) and "only 3 lives" in " ".join(three.notes)
    assert not many.notes
    for few in (one, three):
        assert few.rul[P95] - few.rul[P05] > 1.5 * (many.rul[P95] - many.rul[P05])
        assert few.rul[P05] < 100 - few.time < few.rul[P95]


def test_useless_sensors_are_called_so():
    rng = np.random.default_rng(7)
    lives = [sensors_only(f"u{k}", rng) for k in range(21)]
    lives = [replace(life, sensors={k: life.sensors[k] for k in ("s0", "s2")}) for life in lives]
    forecast = fit_prognoser(lives[1:], Options()).forecast(lives[0].until(40))
    assert "did not beat age" in " ".join(forecast.notes)


def test_lifetimes_alone_are_enough():
    lives = [replace(life.without_wear(), sensors={}) for life in fleets.history()]
    auto, by_age = (
        fit_prognoser(lives, Options(method=m)).forecast(lives[0].until(30)) for m in ("auto", "age")
    )
    assert auto.rul[P50] == pytest.approx(by_age.rul[P50]) and "lifetimes alone" in " ".join(auto.notes)


def test_history_with_no_failure_extrapolates_and_says_so():
    prognoser = fit_prognoser(fleets.history(until=0.7), OPTIONS)
    forecast = prognoser.forecast(fleets.worn("a", 100, np.random.default_rng(6), until=0.5))
    assert forecast.rul[P05] < 100 - forecast.time < forecast.rul[P95] < np.inf
    assert "extrapolate" in " ".join(prognoser.notes)


def test_a_backtest_shows_a_forecast_neither_its_own_life_nor_its_future():
    lives = fleets.history(8)
    options = replace(OPTIONS, method="forest")
    middling = int(np.argsort([len(life) for life in lives])[4])
    changed = list(lives)
    changed[middling] = replace(lives[middling], wear=lives[middling].wear + 4 * (lives[middling].time > 60))
    before, after = (backtest(seen, options) for seen in (lives, changed))
    assert list(before) == ["forest", "age"]
    early = [
        r["forest"].rows((r["forest"].asset == lives[middling].name) & (r["forest"].time <= 60))
        for r in (before, after)
    ]
    assert len(early[0]) > 10 and early[0].end[0] != early[1].end[0]
    np.testing.assert_array_equal(early[0].rul, early[1].rul)


def test_the_trees_predict_as_well_as_those_of_scikit_learn():
    rng = np.random.default_rng(8)
    features = rng.normal(size=(250, 6))
    queries = rng.normal(size=(200, 6))
    target, truth = (x[:, 0] ** 2 + x[:, 1] for x in (features, queries))
    theirs = ExtraTreesRegressor(100, min_samples_leaf=5, max_features=3, random_state=0).fit(
        features, target
    )
    trees = grow(features, target, [np.arange(250)] * 100, tried=3, leaf=5, rng=rng)
    ours = np.array([trees.neighbours(query, np.ones(250)) @ target for query in queries])
    assert np.std(ours - truth) == pytest.approx(np.std(theirs.predict(queries) - truth), rel=0.1)
    assert np.corrcoef(ours, theirs.predict(queries))[0, 1] > 0.97
    np.testing.assert_allclose(trees.moments(queries, target)[:, 0], ours)
    np.testing.assert_allclose(trees.contributions(queries[0]).sum() + target.mean(), ours[0], atol=1e-5)


def test_trends_recover_a_straight_line_from_uneven_readings():
    time = np.sort(np.random.default_rng(9).uniform(0, 1, 400))
    level, slope = trends(time, (2 + 3 * time)[:, None], None)[0][-1, 0, :2]
    assert (level, slope) == pytest.approx((2 + 3 * time[-1], 3), rel=0.01)


def test_lives_that_share_their_weather_are_held_out_together():
    weathers = np.random.default_rng(10).normal(size=(4, 200))
    lives = fleets.history(12)
    lives = [
        replace(
            life,
            sensors={
                "outdoors": weathers[k // 3, : len(life)],
                "programme": weathers[0, : len(life)],
                "count": life.time,
            },
        )
        for k, life in enumerate(lives)
    ]
    failed = np.ones(12, bool)
    folds = fold_members(failed, 4, batches_of(lives, failed))
    assert [fold.tolist() for fold in folds] == np.arange(12).reshape(4, 3).tolist()
    assert batches_of(fleets.history(12), failed).tolist() == list(range(12))
