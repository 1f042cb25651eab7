"""The filter against exact answers."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from wearcast.models.core.forecast import LEVELS
from wearcast.models.core.lives import Life
from wearcast.models.core.options.core import RESAMPLERS, FilterOptions
from wearcast.models.filtering import loop
from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.filtering.parts import Law
from wearcast.models.laws.power import PowerLaw
from wearcast.models.measurement.curves import Curves


@dataclass
class Drifting(Law):
    """Wear drifts at an unknown, constant rate: linear and Gaussian."""

    wear_sd: float = 0.05
    drift: float = 1.0
    drift_sd: float = 0.3
    diffusion: float = 0.1

    def start(self, rng, particles):
        return np.array(
            [rng.normal(0, self.wear_sd, particles), rng.normal(self.drift, self.drift_sd, particles)]
        )

    def advance(self, cloud, dt, inputs, noise):
        cloud[0] += cloud[1] * dt + self.diffusion * np.sqrt(dt) * noise[0]


def kalman(law, life, noise):
    mean = np.array([0, law.drift])
    covariance = np.diag([law.wear_sd**2, law.drift_sd**2])
    moments = []
    log_likelihood = 0.0
    for dt, reading in zip(np.diff(life.time, prepend=0), life.wear, strict=True):
        move = np.array([[1, dt], [0, 1]])
        mean = move @ mean
        covariance = move @ covariance @ move.T + np.diag([law.diffusion**2 * dt, 0])
        if not np.isnan(reading):
            variance = covariance[0, 0] + noise**2
            log_likelihood += stats.norm.logpdf(reading, mean[0], np.sqrt(variance))
            gain = covariance[0] / variance
            mean = mean + gain * (reading - mean[0])
            covariance = covariance - np.outer(gain, gain) * variance
        moments.append(np.column_stack([mean, np.sqrt(np.diag(covariance))]))
    return np.array(moments), log_likelihood


def readings(time, noise, missing=()):
    rng = np.random.default_rng(4)
    dt = np.diff(time, prepend=0)
    wear = np.cumsum(1.2 * dt + 0.1 * np.sqrt(dt) * rng.normal(size=len(dt))) + rng.normal(0, noise, len(dt))
    wear[list(missing)] = np.nan
    return Life("a", np.asarray(time, float), wear)


def assert_matches_kalman(life, noise, scheme="systematic", slack=1.0, is_coarse=False):
    options = FilterOptions(particles=40_000, resampling=scheme)
    method = ParticleForecaster(Drifting(), Curves.of_wear(noise, np.inf), options, is_coarse=is_coarse)
    state, trace = method.filter(None, life, 1, 2)
    exact, log_likelihood = kalman(Drifting(), life, noise)
    assert np.abs((trace[..., 0] - exact[..., 0]) / exact[..., 1]).max() < 0.06 * slack
    np.testing.assert_allclose(trace[..., 1], exact[..., 1], rtol=0.04 * slack)
    assert state["tally"][loop.LOG_LIKELIHOOD] == pytest.approx(log_likelihood, abs=0.12 * slack)


@pytest.mark.parametrize("scheme", RESAMPLERS)
def test_mean_variance_and_likelihood_match_kalman_with_uneven_and_missing_readings(scheme):
    time = np.cumsum(np.random.default_rng(0).exponential(0.02, 40))
    assert_matches_kalman(readings(time, 0.04, missing=[0, 1, 17, 18, 39]), 0.04, scheme)


def test_a_precise_reading_after_a_long_gap_still_matches_kalman():
    assert_matches_kalman(readings([0.0, 0.01, 0.02, 5.0, 5.01], 0.002), 0.002, slack=2)


def test_a_coarse_cloud_matches_kalman_and_keeps_a_drift_far_below_its_grid():
    assert_matches_kalman(readings(np.arange(40) / 50, 0.04, missing=[3]), 0.04, is_coarse=True)
    law = Drifting(wear_sd=1, drift_sd=0, diffusion=0)
    unseen = Life("a", np.arange(2001) * 1e-5, np.full(2001, np.nan))  # each step is a 25th of the grid's
    state, trace = ParticleForecaster(law, Curves.of_wear(1.0), is_coarse=True).filter(None, unseen, 1)
    assert trace[-1, 0, 0] - trace[0, 0, 0] == pytest.approx(0.02, rel=0.01)
    assert not (state["cloud"][0] % 2.0**-12).any()


def test_a_constant_parameter_does_not_collapse_over_a_long_life():
    life = readings(np.arange(1, 2001) / 2000, 0.01)
    forecaster = ParticleForecaster(Drifting(), Curves.of_wear(0.01, np.inf))
    runs = [forecaster.filter(None, life, key, 2) for key in range(7)]  # one alone scatters widely
    means, sds = np.array([trace[-1, 1] for _, trace in runs]).T
    exact_mean, exact_sd = kalman(Drifting(), life, 0.01)[0][-1, 1]
    assert all(len(np.unique(state["cloud"][1])) == 1000 for state, _ in runs)
    assert 0.5 < np.median(sds) / exact_sd < 2 and np.median(abs(means - exact_mean)) < 2 * exact_sd


def prediction_when_new(law, **how):
    method = ParticleForecaster(law, Curves.of_wear(1.0), FilterOptions(particles=20_000), **how)
    return method.predict(method.update(None, Life("a", np.zeros(1), np.full(1, np.nan)), 1)[0], 1)


@pytest.mark.parametrize("stride", [1, 4])
def test_first_passage_is_inverse_gaussian(stride):
    rul = prediction_when_new(
        Drifting(wear_sd=0, drift=2.0, drift_sd=0, diffusion=0.2), longest_stride=stride
    ).rul
    shape = 1 / 0.2**2
    np.testing.assert_allclose(
        rul[5:-5], stats.invgauss.ppf(LEVELS[5:-5], 0.5 / shape, scale=shape), rtol=0.025
    )


def test_strides_are_long_only_far_from_failure():
    class Logged(Drifting):
        def advance(self, cloud, dt, inputs, noise):
            steps.append((dt, cloud[0].max()))
            super().advance(cloud, dt, inputs, noise)

    taken = []
    for stride in (1, 4):
        taken.append(steps := [])
        prediction_when_new(Logged(drift_sd=0.05, diffusion=0.01), longest_stride=stride)
    short, long = taken
    assert len(long) < 0.6 * len(short)
    assert {dt for dt, highest in long if highest > 0.99} <= {dt for dt, _ in short}


def test_paths_that_never_fail_are_counted():
    rul = prediction_when_new(Drifting(wear_sd=0, drift=0.5, drift_sd=1.0, diffusion=0)).rul
    assert np.isinf(rul).mean() == pytest.approx(stats.norm.cdf(0.01, 0.5), abs=0.015)
    assert rul[99] == pytest.approx(1 / 0.5, rel=0.05)


def test_the_compiled_loop_and_the_python_loop_agree():
    law = PowerLaw(0.2, np.array([0, 0, 0.5]), np.diag([0.02, 0.3, 0.3]) ** 2, 0.05, 0.1)

    class InPython(Law):
        noises = 2
        start = staticmethod(law.start)
        advance = staticmethod(law.advance)

    compiled = ParticleForecaster(law, Curves.of_wear(0.02))
    life = readings(np.arange(30) / 60, 0.02)
    life.wear[20:] += 0.3
    answers = [
        f.predict(f.update(None, life, 7)[0], 7).rul for f in (compiled, replace(compiled, law=InPython()))
    ]
    np.testing.assert_allclose(*answers, rtol=1e-7)
