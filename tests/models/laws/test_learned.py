"""The fitting of the learned law."""

import numpy as np
import pytest
from scipy import optimize

from wearcast.models.laws.learned import deviations


def test_the_deviations_of_simulated_lives_are_found_with_the_right_gradient():
    rng = np.random.default_rng(0)
    stage = np.linspace(0.025, 0.975, 20)
    fading = np.linalg.cholesky(0.03**2 * np.exp(-np.abs(stage[:, None] - stage) / 0.1))
    strays = [0.1 * rng.normal() * (1 - stage) + fading @ rng.normal(size=20) for _ in range(60)]
    samples = [deviations.Sample(stage, stage, np.zeros(20), stray, np.ones(20)) for stray in strays]
    found = deviations.fit_deviations(samples, 1e-3, has_end_offset=False)
    assert (found.start, found.error, found.memory) == pytest.approx((0.1, 0.03, 0.1), rel=0.25)
    cost = deviations._cost_of(samples, 1e-3, has_end_offset=False, wander_memory=1.0)
    slopes = optimize.approx_fprime(deviations._PRIOR_MEAN, lambda logs: cost(logs)[0], 1e-6)
    np.testing.assert_allclose(cost(deviations._PRIOR_MEAN)[1], slopes, rtol=1e-3, atol=1e-3)
