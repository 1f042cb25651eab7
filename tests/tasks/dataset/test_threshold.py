"""A threshold that does not fit the wear."""

import numpy as np
import pytest

from wearcast.models.core.errors import InputError
from wearcast.tasks.dataset.threshold import threshold_warnings

NOISE = np.random.default_rng(0).normal(0, 0.1, (200, 30))
RISING = np.linspace(5, 10, 30) + NOISE[:4]


@pytest.mark.parametrize("sign", [1, -1])
def test_wear_that_leaves_the_threshold_behind(sign):
    with pytest.raises(InputError, match="away from the threshold"):
        threshold_warnings(sign * RISING, sign * 1.0, ended=True)
    assert "away from" in threshold_warnings(sign * RISING, sign * 1.0, ended=False)[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_only_a_far_threshold_ahead_is_doubted(sign):
    for threshold in (8.0, 12.0, 50.0):
        assert threshold_warnings(sign * RISING, sign * threshold, ended=True) == []
    assert "far from" in threshold_warnings(sign * RISING, sign * 9000.0, ended=True)[0]


def test_noise_and_missing_wear_show_no_direction():
    for wear in (*NOISE, np.full(9, np.nan), np.array([1.0, 0.9])):
        assert threshold_warnings([wear], 50.0, ended=True) == []
