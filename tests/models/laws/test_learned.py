"""The fitting of the learned law, against scipy."""

import numpy as np
import pytest
from scipy import optimize

from wearcast.models.core.isotonic import isotonic
from wearcast.models.laws.learned import deviations


@pytest.mark.parametrize("size", [1, 2, 300])
def test_isotonic_regression_is_scipys(size):
    values = np.random.default_rng(size).normal(np.linspace(0, 3, size)).round(1)
    np.testing.assert_allclose(isotonic(values), optimize.isotonic_regression(values).x, atol=1e-12)


def test_scoring_finds_the_likeliest_deviations(monkeypatch):
    rng, stage = np.random.default_rng(0), np.linspace(0.025, 0.975, 20)
    fading = np.linalg.cholesky(0.03**2 * np.exp(-np.abs(stage[:, None] - stage) / 0.1))
    strays = [0.1 * rng.normal() * (1 - stage) + fading @ rng.normal(size=20) for _ in range(60)]
    samples = [deviations.Sample(stage, stage, np.zeros(20), stray, np.ones(20)) for stray in strays]
    costs, scored_down = [], deviations._scored_down
    monkeypatch.setattr(
        deviations, "_scored_down", lambda cost, *rest: costs.append(cost) or scored_down(cost, *rest)
    )
    found = deviations.fit_deviations(samples, 1e-3, has_end_offset=False)
    assert (found.start, found.error, found.memory) == pytest.approx((0.1, 0.03, 0.1), rel=0.25)
    least = optimize.minimize(lambda logs: costs[0](logs)[0], deviations._PRIOR_MEAN).fun
    assert scored_down(costs[0], deviations._PRIOR_MEAN)[0] == pytest.approx(least, abs=0.5)
