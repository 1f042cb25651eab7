"""The state-space model of Li et al. 2017: a time-varying autoregression, measured with noise.

x(t) = Σ_i a_i(t) x(t − i) + e(t),   a_i(t) = Σ_j a_ij g_j(t),   g_j the DCT basis;   z(t) = x(t) + w(t)
"""

from dataclasses import dataclass

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view

from wearcast.models.core.arrays import Floats, Ints

BLOCK = 16_384  # rows of the design matrix held at once


@dataclass(frozen=True)
class Tvar:
    weights: Floats  # a_ij: (order, basis functions)
    variance: float  # of e(t)
    length: int

    def coefficients(self, start: int, stop: int) -> Floats:
        """a_i(t) for start <= t < stop: (times, order)."""
        return dct_basis(np.arange(start, stop), self.weights.shape[1], self.length) @ self.weights.T


def dct_basis(times: Ints, functions: int, length: int) -> Floats:
    """The orthonormal DCT-II basis over `length` samples: (times, functions)."""
    j = np.arange(functions)
    scale = np.sqrt(np.where(j == 0, 1, 2) / length)
    return scale * np.cos(np.pi * np.outer(2 * times + 1, j) / (2 * length))


def fit_tvar(signal: Floats, most_lags: int = 20, most_functions: int = 4) -> Tvar:
    """Least squares. AIC chooses both the order and the size of the basis, counting every coefficient."""
    gram, moment = _normal_equations(signal, most_lags, most_functions)
    # Every candidate predicts the same samples, or their likelihoods could not be compared.
    target = signal[most_lags:]
    energy = float(target @ target)
    columns = np.arange(most_lags * most_functions).reshape(most_lags, most_functions)

    def fit(lags: int, functions: int) -> Tvar:
        used = columns[:lags, :functions].ravel()
        weights = np.linalg.lstsq(gram[np.ix_(used, used)], moment[used])[0].astype(np.float64)
        unexplained = max(energy - float(weights @ moment[used]), 1e-12 * energy)
        return Tvar(weights.reshape(lags, functions), unexplained / len(target), len(signal))

    fits = (fit(lags + 1, functions + 1) for lags in range(most_lags) for functions in range(most_functions))
    return min(fits, key=lambda model: np.log(model.variance) + 2 * model.weights.size / len(target))


def wavelet_noise(signal: Floats) -> Floats:
    """What remains of five db1 levels when coefficients above the universal threshold are removed."""
    levels = pywt.wavedec(signal, "db1", level=5)
    sigma = np.median(np.abs(levels[-1])) / 0.6745
    threshold = sigma * np.sqrt(2 * np.log(len(signal)))
    small = [np.where(np.abs(level) < threshold, level, 0) for level in levels]
    return pywt.waverec(small, "db1")[: len(signal)]


def _normal_equations(signal: Floats, lags: int, functions: int) -> tuple[Floats, Floats]:
    size = lags * functions
    gram = np.zeros((size, size))
    moment = np.zeros(size)
    past = sliding_window_view(signal, lags)[:, ::-1]
    for start in range(lags, len(signal), BLOCK):
        times = np.arange(start, min(start + BLOCK, len(signal)))
        basis = dct_basis(times, functions, len(signal))
        design = (past[times - lags, :, None] * basis[:, None, :]).reshape(len(times), size)
        gram += design.T @ design
        moment += design.T @ signal[times]
    return gram, moment
