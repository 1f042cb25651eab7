"""Filter, smoother and EM against pykalman, and against the exact joint Gaussian."""

import numpy as np
import pytest
from pykalman import KalmanFilter
from scipy import stats

from wearcast.models.kalman.em import fit_em
from wearcast.models.kalman.smoother import LinearModel, kalman_filter, smooth
from wearcast.models.kalman.trend import is_rising
from wearcast.models.kalman.window import Recipe, WindowFit, eigenvalue, first_passage, fit_window, on_grid

MODEL = LinearModel(
    (0.95, 0.4, -0.1, 0.8),
    (0.5, 0.1, 0.1, 0.3),
    (1.2, -0.3, 0.0, 0.0),
    0.7,
    (2.0, 0.0, -1.0, 0.0),
    (1.0, 0.2, 0.2, 2.0),
)
START = LinearModel(
    (1.0, 1.0, 0.0, 1.0),
    (1.0, 0.0, 0.0, 1.0),
    (1.0, 0.0, 0.0, 0.0),
    1.0,
    (0.0, 0.0, 0.0, 0.0),
    (1.0, 0.0, 0.0, 1.0),
)
PARAMETERS = {
    "transition_matrices": lambda model: square(model.transition),
    "transition_covariance": lambda model: square(model.process_noise),
    "observation_matrices": lambda model: square(model.output)[:1],
    "observation_covariance": lambda model: np.array([[model.output_noise]]),
    "initial_state_mean": lambda model: square(model.first_mean)[:, 0],
    "initial_state_covariance": lambda model: square(model.first_covariance),
}


def square(flat):
    return np.reshape(flat, (*np.shape(flat)[:-1], 2, 2))


def peer(model):
    return KalmanFilter(**{name: value(model) for name, value in PARAMETERS.items()})


def outputs(count=40, missing=(), seed=0):
    values = np.array(peer(MODEL).sample(count, random_state=seed)[1]).ravel()
    values[list(missing)] = np.nan
    return values


@pytest.mark.parametrize("missing", [(), (0, 7, 8, 39)])
def test_filter_and_smoother_equal_pykalmans(missing):
    y = outputs(missing=missing)
    filtered = kalman_filter(MODEL, y)[:2]
    masked = np.ma.masked_invalid(y)
    for ours, theirs in [
        (filtered, peer(MODEL).filter(masked)),
        (smooth(MODEL, *filtered), peer(MODEL).smooth(masked)),
    ]:
        np.testing.assert_allclose(square(ours[0])[:, :, 0], theirs[0], atol=1e-10)
        np.testing.assert_allclose(square(ours[1]), theirs[1], atol=1e-10)


def test_likelihood_and_lag_one_covariance_equal_those_of_the_joint_gaussian():
    y = outputs(8)
    n = 8
    powers = [np.linalg.matrix_power(square(MODEL.transition), k) for k in range(n)]
    carry = np.block([[powers[t - s] * (t >= s) for s in range(n)] for t in range(n)])
    shocks = np.kron(np.eye(n), square(MODEL.process_noise))
    shocks[:2, :2] = square(MODEL.first_covariance)
    mean = carry[:, :2] @ square(MODEL.first_mean)[:, 0]
    states = carry @ shocks @ carry.T
    read = np.kron(np.eye(n), square(MODEL.output)[:1])
    seen = read @ states @ read.T + MODEL.output_noise * np.eye(n)
    given = states - states @ read.T @ np.linalg.solve(seen, read @ states)

    means, covariances, log_likelihood = kalman_filter(MODEL, y)
    assert log_likelihood == pytest.approx(stats.multivariate_normal(read @ mean, seen).logpdf(y))
    exact = [given[2 * t : 2 * t + 2, 2 * t - 2 : 2 * t] for t in range(1, n)]
    np.testing.assert_allclose(square(smooth(MODEL, means, covariances)[2])[1:], exact, atol=1e-10)


@pytest.mark.parametrize("missing", [(), (3, 20, 21)])
def test_full_em_equals_pykalmans(missing):
    y = outputs(missing=missing)
    theirs = peer(START).em(np.ma.masked_invalid(y), n_iter=6, em_vars=list(PARAMETERS))
    ours, _ = fit_em(START, y, False, -1.0, 6)
    for name, value in PARAMETERS.items():
        np.testing.assert_allclose(value(ours), getattr(theirs, name), atol=1e-8, err_msg=name)


@pytest.mark.parametrize("structured", [True, False])
def test_the_likelihood_never_falls(structured):
    for seed in range(20):
        y = outputs(60, (5, 30), seed) + (seed % 2) * np.exp(np.arange(60) / 15)
        path = fit_em(START, y, structured, -1.0, 200)[1]
        assert len(path) == 201
        assert np.diff(path).min() > -1e-8


def test_structured_em_keeps_its_zeros_and_ends_at_a_maximum_within_them():
    y = outputs(150)
    model, path = fit_em(START, y, True, 1e-10, 20_000)
    assert model.transition[2] == model.output[1] == model.process_noise[1] == 0
    for name, entry in [
        ("transition", 0),
        ("transition", 1),
        ("transition", 3),
        ("process_noise", 3),
        ("output", 0),
    ]:
        for factor in (0.98, 1.02):
            moved = tuple(v * (factor if k == entry else 1) for k, v in enumerate(getattr(model, name)))
            assert kalman_filter(model._replace(**{name: moved}), y)[2] < path[-1]


def test_em_stops_at_the_first_small_gain():
    path = fit_em(START, outputs(100), True, 1e-4, 5000)[1]
    gains = np.diff(path) / np.abs(path[:-1])
    assert gains[-1] < 1e-4 <= gains[:-1].min()


def test_the_second_start_finds_growth_above_a_baseline():
    y = 1 + 0.02 * 1.04 ** np.arange(100) + np.random.default_rng(0).normal(0, 0.02, 100)
    assert eigenvalue(fit_window(y, Recipe(True, 1e-4, True))) == pytest.approx(1.04, abs=0.004)
    assert 1 < eigenvalue(fit_window(y, Recipe(True, 1e-4, False))) < 1.03


@pytest.mark.parametrize("structured", [True, False])
@pytest.mark.parametrize("y", [np.zeros(30), np.ones(30), np.linspace(0, 1, 30), np.arange(30) // 15 * 1.0])
def test_noiseless_windows_give_finite_models(y, structured):
    fit = fit_window(y, Recipe(structured, 1e-4, True))
    assert np.isfinite([*fit.mean, *fit.covariance, eigenvalue(fit)]).all()


def test_first_passage_of_a_drifting_walk_is_inverse_gaussian():
    zero = (0.0, 0.0, 0.0, 0.0)
    walk = START._replace(process_noise=(0.25, 0.0, 0.0, 0.0))
    fit = WindowFit(walk, 1.0, (0.0, 0.0, 0.5, 0.0), zero)
    times = first_passage(fit, np.full(4000, 100.0), False, 1000, np.random.default_rng(0))
    exact = stats.invgauss(200 / 40_000, scale=40_000).ppf([0.05, 0.5, 0.95])
    np.testing.assert_allclose(np.quantile(times, [0.05, 0.5, 0.95]), exact, rtol=0.01)


def test_a_gap_becomes_missing_outputs():
    time = np.array([0.0, 1, 2, 5, 6, 7])
    even, spacing = on_grid(time, 10 * time, 300)
    assert spacing == 1
    np.testing.assert_array_equal(even, [0, 10, 20, np.nan, np.nan, 50, 60, 70])


def test_noise_is_seldom_taken_for_a_trend_but_a_late_leap_is():
    time = np.arange(100.0)
    noise = np.random.default_rng(0).normal(5, 1, (500, 100))
    assert np.mean([is_rising(time, y) for y in noise]) < 0.01
    assert all(is_rising(time, y + 8 * (time > 96)) for y in noise)
