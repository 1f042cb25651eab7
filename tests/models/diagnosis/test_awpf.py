"""The parts of Li et al. 2017, against exact results."""

import numpy as np
import pytest
from pykalman import KalmanFilter
from scipy import fft
from scipy.signal import lfilter

from wearcast.models.diagnosis.awpf import AWPF, PLAIN, Sensor, filter_vibration, move_light, split_heavy
from wearcast.models.diagnosis.denoisers import intrinsic_modes, wavelet_details
from wearcast.models.diagnosis.growth import SENSOR, simulate_growth
from wearcast.models.diagnosis.tvar import BLOCK, Tvar, dct_basis, fit_tvar, wavelet_noise


def test_the_basis_is_the_orthonormal_dct():
    expected = fft.dct(np.eye(16), norm="ortho", axis=0)[:4].T
    np.testing.assert_allclose(dct_basis(np.arange(16), 4, 16), expected, atol=1e-12)


def test_a_drifting_autoregression_is_recovered():
    count = BLOCK + 4000
    first = 0.9 + 0.4 * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    signal = np.random.default_rng(0).standard_normal(count)
    for t in range(2, count):
        signal[t] += first[t] * signal[t - 1] - 0.6 * signal[t - 2]
    model = fit_tvar(signal)
    # AIC is known to take a few lags too many at times, but never too few.
    assert 2 <= len(model.weights) <= 8
    true = np.c_[first, np.full(count, -0.6), np.zeros((count, len(model.weights) - 2))]
    np.testing.assert_allclose(model.coefficients(0, count), true, atol=0.06)
    assert model.variance == pytest.approx(1, rel=0.03)


def test_wavelet_noise_leaves_out_the_impacts():
    signal = np.random.default_rng(0).normal(0, 0.5, 20_001)
    signal[::500] += 30
    assert signal.std() > 1.3
    assert wavelet_noise(signal).std() == pytest.approx(0.5, rel=0.05)


def test_the_plain_filter_is_the_kalman_filter_and_awpf_leans_to_the_measurement():
    rng = np.random.default_rng(0)
    measured = lfilter([1], [1, -1.2, 0.6], rng.standard_normal(400)) + rng.normal(0, 2, 400)
    model = Tvar(np.array([[1.2], [-0.6]]) * np.sqrt(400), variance=1.0, length=400)
    exact = KalmanFilter([[1.2, -0.6], [1, 0]], [[1, 0]], np.diag([1.0, 0]), [[4.0]]).filter(measured)[0][
        :, 0
    ]
    plain, adaptive = (filter_vibration(measured, model, 4.0, each, rng, 3000) for each in (PLAIN, AWPF))
    assert np.sqrt(np.mean((plain - exact)[20:] ** 2)) < 0.07
    assert np.mean((adaptive - measured) ** 2) < 0.8 * np.mean((exact - measured) ** 2)


def test_splitting_halves_the_heavy_and_drops_the_lightest():
    pasts = np.array([[1.0, 2, 3, 4, 5], [10, 20, 30, 40, 50]])
    weights = np.array([0.1, 0.6, 0.02, 0.18, 0.1])
    split_heavy(pasts, weights, np.full(5, 0.2))
    np.testing.assert_array_equal(pasts, [[1, 2, 2, 4, 5], [10, 20, 20, 40, 50]])
    np.testing.assert_allclose(weights, np.array([0.1, 0.3, 0.3, 0.18, 0.1]) / 0.98)


@pytest.mark.parametrize(
    ("sensor", "measured", "targets"), [(Sensor(1.0, 0.0, 0.1), 2.0, [2, 2, 2]), (SENSOR, 5.0, [-10, 10, 10])]
)
def test_the_network_moves_light_particles_to_the_measurement(sensor, measured, targets):
    states = np.array([-7.0, 6.0, 14.0])
    moved = move_light(states, np.full(3, 1e-4), measured, sensor)
    assert np.all(np.abs(moved - targets) < 0.15 * np.abs(states - targets))


def test_the_growth_model_follows_its_equations():
    x, y = simulate_growth(5000, np.random.default_rng(0))
    t = np.arange(2, 5001)
    drift = 0.5 * x[:-1] + 25 * x[:-1] / (1 + x[:-1] ** 2) + 8 * np.cos(1.2 * (t - 1))
    assert np.var(x[1:] - drift) == pytest.approx(0.1, rel=0.1)
    assert np.var(y - x**2 / 20) == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("decompose", [wavelet_details, intrinsic_modes])
def test_the_rivals_put_the_highest_tone_first(decompose):
    high, low = (np.sin(2 * np.pi * cycles * np.arange(4096)) for cycles in (0.41, 0.02))
    first = next(iter(decompose(high + low, np.random.default_rng(0)).values()))
    assert np.corrcoef(first, high)[0, 1] > 0.9
