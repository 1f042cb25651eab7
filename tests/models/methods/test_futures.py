"""Forecasts of the measurement, and the filter that goes on through them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from support.fleets import THRESHOLD, history, worn
from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.measurement.curves import Curves
from wearcast.models.measurement.implied import implied_noise, implied_wear
from wearcast.models.methods.futures.autoregression import ArSeries, fit_autoregression
from wearcast.models.methods.futures.support_vectors import fit_svr_series
from wearcast.models.prognosis.fitting import fit_prognoser


def test_aic_finds_the_order_and_least_squares_the_coefficients():
    shocks = np.random.default_rng(0).normal(0.5, 2.0, (30, 1500))
    fits = [fit_autoregression(series, 8) for series in lfilter([1], [1, -0.6, 0.2, -0.3], shocks)]
    right = [fit for fit in fits if fit.order == 3]
    assert min(fit.order for fit in fits) == 3
    assert len(right) > 15  # AIC overshoots about three times in ten
    np.testing.assert_allclose(
        np.mean([fit.coefficients for fit in right], axis=0), [0.5, 0.6, -0.2, 0.3], atol=0.04
    )
    assert np.mean([fit.noise_sd for fit in right]) == pytest.approx(2.0, rel=0.02)


def test_the_futures_of_an_autoregression_spread_as_much_as_it_errs():
    rng = np.random.default_rng(1)
    time = np.arange(100) / 100
    inside = []
    for _ in range(150):
        series = np.cumsum(lfilter([1], [1, -0.5], rng.normal(0.005, 0.01, 100)))
        ahead, futures = ArSeries(5).futures(time[:60], series[:60], 100, rng)
        low, high = np.quantile(futures[:, 39], [0.05, 0.95])
        inside.append(low <= series[-1] <= high)
    assert ahead[39] == pytest.approx(0.4)
    assert 0.78 < np.mean(inside) < 0.96


@pytest.mark.parametrize("lifetime", [0.7, 1.4])
def test_svr_learns_the_shape_from_other_lives_and_the_pace_from_this_one(lifetime):
    rng = np.random.default_rng(2)

    def path(life, until=1.0):
        time = np.arange(0, until * life, 0.01)
        return time, (time / life) ** 3 + rng.normal(0, 0.01, len(time))

    lifetimes = rng.lognormal(0, 0.25, 8)
    time, values = path(lifetime, 0.6)
    ahead, futures = fit_svr_series([path(life) for life in lifetimes], lifetimes).futures(
        time, values, 64, rng
    )
    reached = time[-1] + np.interp(1.0, np.median(futures, axis=0), ahead)
    assert reached == pytest.approx(lifetime, rel=0.05)


def test_features_are_read_back_as_wear_by_their_precision():
    grid = np.linspace(0, 1, 11)
    curves = Curves(("up", "down"), grid, np.array([2 * grid, 5 - 4 * grid]), np.full((2, 11), 0.2), 0.01)
    sensors = {"up": np.array([0.0, 3.0, np.nan, np.nan]), "down": np.array([1.0, np.nan, np.nan, np.nan])}
    life = Life("a", np.arange(4.0), np.array([np.nan, np.nan, 0.3, np.nan]), sensors)
    np.testing.assert_allclose(implied_wear(curves, life), [0.8, 1.5, 0.3, np.nan])
    assert implied_noise(curves, 1.0) == pytest.approx((10**2 + 20**2) ** -0.5)


@pytest.mark.parametrize("method", ["ar-pf", "svr-pf"])
def test_forecasts_taken_as_evidence_shrink_the_interval_and_the_default_does_not(method):
    honest = fit_prognoser(history(), Options(method, THRESHOLD))
    credulous = replace(honest, forecaster=replace(honest.forecaster, as_evidence=True))
    plain = replace(honest, forecaster=honest.forecaster.base)
    life = worn("a", 100, np.random.default_rng(3), until=0.5)
    halves = replace(honest, forecaster=replace(honest.forecaster, futures_weight=1))
    width = [np.ptp(each.forecast(life).rul[[P05, P50, P95]]) for each in (credulous, plain, halves, honest)]
    assert width[0] < 0.65 * width[1] < width[2]
    assert width[0] < 0.8 * width[3]
    assert "too narrow" in " ".join(credulous.forecast(life).notes)
