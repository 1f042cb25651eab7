"""The Wiener law against the conjugate posterior and the inverse Gaussian."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from wearcast.models.core.forecast import BAND
from wearcast.models.core.lives import Life
from wearcast.models.core.options.core import FilterOptions
from wearcast.models.laws.wiener import (
    DRIFT,
    SCALE,
    SHAPE,
    WEAR,
    WEIGHT,
    WienerLaw,
    bootstrap_prior,
    long_run_misfit,
    reading_noise,
)
from wearcast.models.measurement.curves import Curves
from wearcast.models.methods.wiener_smc import HazardZoneForecaster

LAW = WienerLaw(0.0, 0.0, drift=1.0, weight=0.3, shape=3.0, scale=0.08)
NEW = Life("a", np.zeros(1), np.full(1, np.nan))


def posterior(law, gaps, rises):
    """The textbook form, with each step weighted by its length. Unit steps give the familiar one."""
    total = gaps.sum()
    rate = rises.sum() / gaps.sum()
    weight = law.weight + total
    squares = np.sum((rises - rate * gaps) ** 2 / gaps)
    scale = law.scale + squares / 2 + law.weight * total * (rate - law.drift) ** 2 / (2 * weight)
    return (law.weight * law.drift + total * rate) / weight, scale, law.shape + len(gaps) / 2, weight


def method(law, reading_sd=0.01, **fields):
    return HazardZoneForecaster(law, Curves.of_wear(reading_sd, np.inf), FilterOptions(20_000), **fields)


def passage(forecaster):
    state, _ = forecaster.update(None, NEW, 1)
    return forecaster.passage(state, forecaster.sample(state, 1), 1)


def known(drift, diffusion):
    return WienerLaw(0.0, 0.0, drift, 1e9, 1e6, 1e6 * diffusion**2)


def walk(rng, drift=1.0, diffusion=0.1, noise=0.0, count=100):
    time = np.linspace(0, 1, count + 1)
    wear = np.append(0, np.cumsum(rng.normal(drift / count, diffusion / np.sqrt(count), count)))
    return time, wear + rng.normal(0, noise, count + 1)


@pytest.mark.parametrize("gaps", [np.ones(12), np.random.default_rng(0).uniform(0.01, 0.4, 12)])
def test_each_particle_holds_the_conjugate_posterior_of_its_own_path(gaps):
    rng = np.random.default_rng(1)
    cloud = LAW.start(rng, 5)
    path = [np.zeros(5)]
    for gap in gaps:
        LAW.advance(cloud, gap, np.empty(0), rng.standard_normal((3, 5)))
        path.append(cloud[WEAR].copy())
    exact = [posterior(LAW, gaps, rises) for rises in np.diff(path, axis=0).T]
    np.testing.assert_allclose(cloud[[DRIFT, SCALE, SHAPE, WEIGHT]].T, exact, rtol=1e-9)


@pytest.mark.parametrize("steps", [1, 10])
def test_wear_ahead_is_students_t_however_many_steps_lead_there(steps):
    rng = np.random.default_rng(2)
    cloud = LAW.start(rng, 20_000)
    for _ in range(steps):
        LAW.advance(cloud, 0.8 / steps, np.empty(0), rng.standard_normal((3, 20_000)))
    exact = stats.t(2 * LAW.shape, 0.8, np.sqrt(LAW.scale / LAW.shape * 0.8 * (1 + 0.8 / LAW.weight)))
    assert stats.kstest(cloud[WEAR], exact.cdf).statistic < 0.012


def test_with_precise_readings_the_filter_finds_the_conjugate_posterior():
    time, wear = walk(np.random.default_rng(3), drift=0.6, diffusion=0.25, count=25)
    forecaster = method(LAW, reading_sd=0.003)
    cloud = forecaster.sample(forecaster.update(None, Life("a", time, wear), 0)[0], 0)
    exact = posterior(LAW, np.diff(time), np.diff(wear))
    np.testing.assert_allclose(cloud[[DRIFT, SCALE, SHAPE, WEIGHT]].mean(axis=1), exact, rtol=0.03)


@pytest.mark.parametrize("diffusion", [0.05, 0.25])
def test_with_known_parameters_first_passage_is_inverse_gaussian(diffusion):
    exact = stats.invgauss(diffusion**2 / 1.5, scale=diffusion**-2).ppf(BAND)
    np.testing.assert_allclose(np.quantile(passage(method(known(1.5, diffusion))), BAND), exact, rtol=0.02)


def test_failures_spread_evenly_over_the_hazard_zone():
    times = passage(method(known(1.0, 1e-5), zone=0.1))
    assert stats.kstest(times, stats.uniform(0.9, 0.2).cdf).statistic < 0.015


def test_a_path_that_steps_over_the_zone_has_failed():
    np.testing.assert_allclose(passage(method(known(1e4, 1e-5), zone=1e-4)), 1e-4, rtol=1e-3)


def test_misfit_widens_the_forecast_and_leaves_the_filter_alone():
    plain = method(known(1.0, 0.03))
    doubtful = replace(plain, misfit=0.04)
    assert passage(doubtful).std() == pytest.approx(0.05, rel=0.05)
    life = Life("a", *walk(np.random.default_rng(0), diffusion=0.03, count=5))
    np.testing.assert_array_equal(plain.update(None, life, 0)[1], doubtful.update(None, life, 0)[1])


def test_the_bootstrap_recovers_the_fleets_drift_diffusion_and_noise():
    rng = np.random.default_rng(4)
    paths = [walk(rng, rng.normal(1.0, 0.3), 0.1, 0.01) for _ in range(200)]
    law = bootstrap_prior(paths, reading_noise(paths), rng)
    diffusion = law.scale / (law.shape - 1)
    assert reading_noise(paths) == pytest.approx(0.01, rel=0.05)
    assert law.drift == pytest.approx(1.0, abs=0.06)
    assert np.sqrt(diffusion) == pytest.approx(0.1, rel=0.1)
    assert np.sqrt(diffusion / law.weight) == pytest.approx(0.3, rel=0.2)
    assert long_run_misfit(paths, 0.01) < 0.05
    assert long_run_misfit([(time, time**3) for time, _ in paths], 0.002) > 0.3
