"""Maximum likelihood for a `LinearModel` by expectation-maximisation.

The full form frees every entry. The structured form is Gašperin's eq. 25: A is upper triangular, the output
reads the first state alone, and the two process noises are independent. Each row of A is then a regression
of its own, so the M-step is still exact and the likelihood still cannot fall.
"""

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.kalman.algebra import (
    ZERO,
    Matrix,
    inverse,
    load,
    minus,
    outer,
    plus,
    sandwich,
    scaled,
    times,
)
from wearcast.models.kalman.smoother import LinearModel, kalman_filter, smooth

# Noiseless outputs would drive the variances to zero. Outputs are expected in units of about their noise.
LEAST_VARIANCE = 1e-9


@kernel
def fit_em(
    model: LinearModel, outputs: Floats, structured: bool, tolerance: float, iterations: int
) -> tuple[LinearModel, Floats]:
    """The model once the log-likelihood's relative gain is below `tolerance`, and that likelihood's path."""
    path = np.empty(iterations + 1)
    means, covariances, path[0] = kalman_filter(model, outputs)
    for k in range(1, iterations + 1):
        means, covariances, lagged = smooth(model, means, covariances)
        transition, process_noise = _best_dynamics(means, covariances, lagged, structured)
        output, output_noise = _best_output(means, covariances, outputs, structured)
        better = LinearModel(
            transition, process_noise, output, output_noise, load(means, 0), load(covariances, 0)
        )
        means, covariances, path[k] = kalman_filter(better, outputs)
        if not np.isfinite(path[k]):  # the outputs no longer determine both states
            return model, path[:k]
        model = better
        if path[k] - path[k - 1] < tolerance * abs(path[k - 1]):
            return model, path[: k + 1]
    return model, path


@kernel
def _best_dynamics(
    means: Floats, covariances: Floats, lagged: Floats, structured: bool
) -> tuple[Matrix, Matrix]:
    # Sums of E[x xᵀ] before, across and after a step
    s00 = ZERO
    s10 = ZERO
    s11 = ZERO
    for t in range(1, len(means)):
        before = load(means, t - 1)
        after = load(means, t)
        s00 = plus(s00, plus(outer(before, before), load(covariances, t - 1)))
        s10 = plus(s10, plus(outer(after, before), load(lagged, t)))
        s11 = plus(s11, plus(outer(after, after), load(covariances, t)))
    a = times(s10, inverse(s00))
    if structured:
        a = (a[0], a[1], 0.0, s10[3] / s00[3])
    q = plus(minus(s11, plus(outer(s10, a), outer(a, s10))), sandwich(a, s00))
    q = scaled(q, 1.0 / (len(means) - 1))
    shared = 0.0 if structured else q[1]
    return a, (max(q[0], LEAST_VARIANCE), shared, shared, max(q[3], LEAST_VARIANCE))


@kernel
def _best_output(
    means: Floats, covariances: Floats, outputs: Floats, structured: bool
) -> tuple[Matrix, float]:
    # Sums of E[x xᵀ], y E[x]ᵀ and y² where there is an output
    s11 = ZERO
    s20 = ZERO
    s22 = 0.0
    count = 0
    for t, y in enumerate(outputs):
        if not np.isnan(y):
            mean = load(means, t)
            s11 = plus(s11, plus(outer(mean, mean), load(covariances, t)))
            s20 = plus(s20, (y * mean[0], y * mean[2], 0.0, 0.0))
            s22 += y * y
            count += 1
    c = (s20[0] / s11[0], 0.0, 0.0, 0.0) if structured else times(s20, inverse(s11))
    return c, max((s22 - outer(c, s20)[0]) / count, LEAST_VARIANCE)
