"""EM on a second-order linear model of 100 samples, with every matrix free. Times are per iteration."""

import numpy as np

from jobs import Timed, best_time

ITERATIONS = 10
TRANSITION = np.array([[0.9, 0.2], [0.0, 0.7]])


def outputs() -> np.ndarray:
    rng = np.random.default_rng(0)
    return 3 * np.exp(np.arange(100) / 60) + np.cumsum(rng.normal(0, 0.3, 100)) + rng.normal(size=100)


def wearcast_em() -> Timed:
    from wearcast.models.kalman.em import fit_em
    from wearcast.models.kalman.smoother import LinearModel

    identity = (1.0, 0.0, 0.0, 1.0)
    observed = outputs()
    transition = tuple(TRANSITION.ravel().tolist())
    start = LinearModel(transition, identity, (1.0, 0.0, 0.0, 0.0), 1.0, (0.0, 0.0, 0.0, 0.0), identity)
    seconds, (model, path) = best_time(lambda: fit_em(start, observed, False, 0.0, ITERATIONS))
    return seconds / (len(path) - 1), [*model.transition, *model.process_noise, model.output_noise, path[-1]]


def pykalman_em() -> Timed:
    from pykalman import KalmanFilter

    observed = outputs()
    free = [
        "transition_matrices",
        "transition_covariance",
        "observation_matrices",
        "observation_covariance",
        "initial_state_mean",
        "initial_state_covariance",
    ]
    seconds, model = best_time(
        lambda: KalmanFilter(TRANSITION, np.array([[1.0, 0.0]])).em(observed, n_iter=ITERATIONS, em_vars=free)
    )
    fitted = (model.transition_matrices, model.transition_covariance, model.observation_covariance)
    return seconds / ITERATIONS, [*np.concatenate(fitted, axis=None), model.loglikelihood(observed)]
