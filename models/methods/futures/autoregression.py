"""An autoregression of the asset's own measurements, its order chosen by AIC (Wang's eq. 25).

It is fitted to the steps between measurements, with a constant. That is eq. 25 with one root held at 1:
least squares on the noisy levels themselves pulls every root inside the unit circle, and the forecast sags.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearcast.models.core.arrays import Floats
from wearcast.models.core.storable import storable
from wearcast.models.methods.futures import evenly

FEWEST = 8
ROWS_PER_COEFFICIENT = 5


@dataclass(frozen=True)
class Autoregression:
    coefficients: Floats  # the constant, then lags 1, 2, ...
    covariance: Floats  # of those estimates
    noise_sd: float

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1


def fit_autoregression(series: Floats, max_order: int) -> Autoregression:
    """Least squares. Orders are compared on the same rows, and the best is then fitted on all it can use."""
    design, target = _lagged(series, max_order)
    scores = [
        len(target) * np.log(_least_squares(design[:, : order + 1], target)[1] / len(target)) + 2 * order
        for order in range(max_order + 1)
    ]
    design, target = _lagged(series, int(np.argmin(scores)))
    coefficients, squares = _least_squares(design, target)
    variance = squares / (len(target) - len(coefficients))
    return Autoregression(
        coefficients, variance * np.linalg.pinv(design.T @ design), float(np.sqrt(variance))
    )


def _lagged(series: Floats, order: int) -> tuple[Floats, Floats]:
    rows = sliding_window_view(series, order + 1)
    return np.column_stack([np.ones(len(rows)), rows[:, :-1][:, ::-1]]), rows[:, -1]


def _least_squares(design: Floats, target: Floats) -> tuple[Floats, float]:
    coefficients = np.linalg.lstsq(design, target, rcond=1e-6)[0].astype(float)
    return coefficients, float(np.sum((target - design @ coefficients) ** 2)) + 1e-12 * len(target)


@storable("ar-series")
@dataclass(frozen=True)
class ArSeries:
    max_order: int

    def futures(
        self, time: Floats, values: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Each future has its own coefficients and shocks. It looks as far ahead as it has seen behind."""
        if len(time) < FEWEST:
            return np.empty(0), np.empty((count, 0))
        spacing = float(np.ptp(time) / (len(time) - 1))
        rates = np.diff(evenly(time, values, spacing)) / spacing
        model = fit_autoregression(rates, min(self.max_order, len(rates) // ROWS_PER_COEFFICIENT))
        drawn = rng.multivariate_normal(model.coefficients, model.covariance, count, check_valid="ignore")
        shocks = model.noise_sd * rng.standard_normal((count, len(rates)))
        paths = np.hstack([np.tile(rates, (count, 1)), drawn[:, :1] + shocks])
        steepest = 10 * np.abs(rates).max()  # holds an explosive draw within floating point
        for k in range(len(rates), paths.shape[1]):
            carried = (paths[:, k - model.order : k] * drawn[:, :0:-1]).sum(axis=1)
            paths[:, k] = np.clip(paths[:, k] + carried, -steepest, steepest)
        ahead = spacing * np.arange(1, len(rates) + 1, dtype=float)
        return ahead, values[-1] + spacing * np.cumsum(paths[:, len(rates) :], axis=1)
