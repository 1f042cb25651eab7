import numpy as np
import pytest
from scipy import integrate, stats

from wearcast.models.core import kernels as fastmath
from wearcast.models.core.lives import Life
from wearcast.models.core.options.core import RESAMPLERS
from wearcast.models.filtering import moves
from wearcast.models.filtering.random import fill_normal, fill_uniform
from wearcast.models.filtering.resampling import resample
from wearcast.models.laws.power import DIVERGED, PowerLaw
from wearcast.models.measurement.curves import Curves


def normals(size, key=1, draw=1):
    out = np.empty(size)
    fill_normal(out, key, draw)
    return out


def test_exp_and_log_agree_with_numpy():
    x = np.concatenate([np.linspace(-690, 690, 1001), np.linspace(-1, 1, 1001)])
    np.testing.assert_allclose([fastmath.exp(v) for v in x], np.exp(x), rtol=2e-13)
    np.testing.assert_allclose(
        [fastmath.log(v) for v in np.exp(x)], np.log(np.exp(x)), rtol=1e-13, atol=1e-15
    )


def test_normals_pass_distribution_tests():
    z = normals(2_000_001)
    assert stats.kstest(z, "norm").pvalue > 0.001
    assert stats.normaltest(z).pvalue > 0.001
    for level in (3, 4):
        assert stats.binomtest(int((abs(z) > level).sum()), len(z), 2 * stats.norm.sf(level)).pvalue > 0.001


def test_normals_are_independent_across_positions_pairs_draws_and_keys():
    n = 400_000
    z = normals(2 * n)
    others = [z[1 : n + 1], z[n:], normals(2 * n, draw=2)[:n], normals(2 * n, key=2)[:n]]
    for other in others:
        cells = np.histogram2d(stats.norm.cdf(z[:n]), stats.norm.cdf(other), 20, [[0, 1], [0, 1]])[0]
        assert stats.chisquare(cells.ravel()).pvalue > 0.001


def test_uniforms_are_uniform():
    u = np.empty(500_000)
    fill_uniform(u, 3, 4)
    assert u.min() > 0 and u.max() < 1
    assert stats.kstest(u, "uniform").pvalue > 0.001


@pytest.mark.parametrize("scheme", range(4), ids=RESAMPLERS)
def test_resampling_is_unbiased(scheme):
    weights = np.array([0.1, 0.0, 0.2, 0.3, 0.4])
    draws = 20_000
    counts = np.array([np.bincount(resample(weights, scheme, 5, k), minlength=5) for k in range(draws)])
    np.testing.assert_allclose(counts.mean(axis=0), 5 * weights, atol=0.03)
    assert (counts.sum(axis=1) == 5).all() and not counts[:, 1].any()
    multinomial_variance = 5 * weights * (1 - weights)
    if RESAMPLERS[scheme] == "multinomial":
        np.testing.assert_allclose(counts.var(axis=0), multinomial_variance, rtol=0.05)
    else:
        assert counts.var(axis=0).sum() < 0.5 * multinomial_variance.sum()


def test_smoothing_parts_copies_and_keeps_the_moments():
    rng = np.random.default_rng(0)
    cloud = np.repeat(
        np.array([[1, 0, 0], [0.8, 0.6, 0], [0, 0, 0]]) @ rng.normal(size=(3, 200)) + 5, 500, axis=1
    )
    before = cloud.copy()
    moves.smooth(cloud, 3, 1.0, 1, 1)
    assert len(np.unique(cloud[0])) == cloud.shape[1]
    np.testing.assert_allclose(cloud.mean(axis=1), before.mean(axis=1), atol=0.005)
    np.testing.assert_allclose(np.cov(cloud), np.cov(before), atol=0.005)


def test_weights_survive_log_likelihoods_that_would_underflow():
    weights = np.empty(3)
    log_total, ess = moves.weigh_in(
        np.log(np.full(3, 1 / 3)), np.array([-5000, -5000, -9000.0]), 1.0, weights
    )
    np.testing.assert_allclose(weights, [0.5, 0.5, 0], atol=1e-12)
    assert (log_total, ess) == pytest.approx((-5000 + np.log(2 / 3), 2 / 3))


@pytest.mark.parametrize("exponent", [-2.0, 0.0, 0.5, 1.0, 2.5])
def test_one_long_step_of_the_power_law_solves_its_equation(exponent):
    law = PowerLaw(0.2, np.zeros(3), np.eye(3), 0.0, 0.0)
    coefficient = law.coefficient(np.array(0.1), np.array(exponent))
    exact = integrate.solve_ivp(
        lambda t, x: coefficient * x**exponent, (0, 0.7), [0.3], rtol=1e-10, atol=1e-12
    )
    cloud = np.array([[0.1], [0.1], [exponent]])
    law.advance(cloud, 0.7, np.empty(0), np.zeros((2, 1)))
    assert cloud[0, 0] + 0.2 == pytest.approx(exact.y[0, -1], rel=1e-5)


def test_a_diverging_power_law_stays_finite():
    cloud = np.array([[0.5], [0.0], [3.0]])
    PowerLaw(0.2, np.zeros(3), np.eye(3), 0.0, 0.0).advance(cloud, 10.0, np.empty(0), np.zeros((2, 1)))
    assert cloud[0, 0] == DIVERGED


@pytest.mark.parametrize("dof", [5.0, np.inf])
def test_curves_give_the_density_of_what_is_present(dof):
    grid = np.linspace(0, 1, 11)
    curves = Curves(
        ("a", "b"), grid, np.array([2 * grid, 1 - grid]), np.array([[0.3], [0.1]]) + 0 * grid, 0.2, dof
    )
    wear = np.linspace(-0.5, 1.5, 9)
    out = np.empty(9)
    life = Life("x", np.zeros(1), np.array([0.4]), {"a": np.array([1.1])})
    curves.weigh(wear[None].copy(), curves.readings(life)[0], 1.0, out)
    np.testing.assert_allclose(
        out, stats.t.logpdf(0.4, dof, wear, 0.2) + stats.t.logpdf(1.1, dof, 2 * wear, 0.3)
    )
