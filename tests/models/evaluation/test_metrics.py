import numpy as np
import pytest
from scipy import stats

from wearcast.models.core.forecast import LEVELS, failure_probability
from wearcast.models.evaluation import metrics
from wearcast.models.evaluation.backtest import Replay
from wearcast.models.lifetimes.log_t import fit_lifetimes


def replay_of(time, rul, end=100.0):
    n = len(time)
    return Replay(
        np.full(n, "a", object), np.array(time, float), np.full(n, end), rul, np.zeros(n), np.full(n, np.nan)
    )


def test_crps_matches_the_closed_form_for_a_normal():
    z = 0.7
    exact = 4 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    assert metrics.crps(stats.norm.ppf(LEVELS, 50, 4)[None], np.array([50 + 4 * z]))[0] == pytest.approx(
        exact, rel=0.01
    )


def test_summary_of_two_forecasts_worked_by_hand():
    uniform = np.array([[70.0], [10.0]]) + 20 * LEVELS  # 71 to 89 against 80, then 11 to 29 against 40
    figures = metrics.summarise(replay_of([20, 60], uniform), replay_of([20, 60], uniform - 10))
    assert figures["mae"] == 10 and figures["coverage"] == 0.5
    assert figures["interval_score"] == pytest.approx(18 + 20 * 11 / 2)
    assert figures["error_ratio"] == pytest.approx(10 / 20)


def test_an_open_ended_forecast_is_costly_and_not_dropped():
    figures = metrics.summarise(replay_of([20], np.full((1, len(LEVELS)), np.inf)))
    assert (figures["forecasts"], figures["mae"], figures["coverage"]) == (1, 920, 0)


def test_saxena_metrics_worked_by_hand():
    time = np.array([0.0, 25, 50, 75])
    figures = metrics.saxena(time, 100 - time + np.array([10, 30, -15, 5]), 100)
    assert figures["prognostic_horizon"] == 50  # the error leaves ±20 for the last time at 25
    assert (figures["alpha_lambda"], figures["relative_accuracy"]) == (0, pytest.approx(0.7))
    centroid = (10 * 12.5 + 30 * 37.5 + 15 * 62.5 + 5 * 87.5) / 60, (100 + 900 + 225 + 25) / 2 / 60
    assert figures["convergence"] == pytest.approx(np.hypot(*centroid))


def test_challenge_scores_punish_late_more_than_early():
    np.testing.assert_allclose(metrics.phm08_score(np.array([-13.0, 0, 10])), [np.e - 1, 0, np.e - 1])
    np.testing.assert_allclose(metrics.phm12_score(np.array([-20.0, 0, 5]), np.full(3, 100.0)), [0.5, 1, 0.5])


def test_failure_probability_inverts_the_quantiles():
    rul = np.where(LEVELS < 0.8, 100 * LEVELS, np.inf)
    assert [failure_probability(rul, t) for t in (0.2, 37.3, 1e9)] == pytest.approx([0.002, 0.373, 0.795])


def test_suspended_lives_count_as_censored():
    lives = np.random.default_rng(0).lognormal(0, 0.4, 400)
    failed = lives < 1
    ends = np.minimum(lives, 1)
    centre, sd = stats.norm.fit(stats.CensoredData.right_censored(np.log(ends), ~failed))
    fitted = fit_lifetimes(ends, failed)
    assert (fitted.centre, fitted.spread) == pytest.approx((centre, sd), abs=0.005)


def test_age_alone_is_a_log_t_given_survival():
    logs = np.log([80.0, 95, 110, 150])
    life = stats.t(3, logs.mean(), logs.std(ddof=1) * np.sqrt(1.25))
    exact = np.exp(life.isf(life.sf(np.log(90)) * (1 - LEVELS))) - 90
    np.testing.assert_allclose(fit_lifetimes(np.exp(logs), np.ones(4, bool)).remaining(90), exact)
