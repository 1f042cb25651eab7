"""A bidirectional LSTM that forecasts the measurement: the rival of Deng et al. 2020, after Huang et al.

It reads the measurement's means over the last few steps of life and gives the rise to the next step's mean.
Fed its own output, with errors like those that it made on held-out assets, it continues the series.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.core.options.deng import NetworkOptions
from wearcast.models.core.storable import storable
from wearcast.models.measurement.ensemble import deal_folds
from wearcast.models.networks.lstm import LstmWeights

STEP = 0.05  # of a typical life; also the usual rise over a step, and so the unit of rises
MOST_STEPS = 60
FAR_ENOUGH = 1.2  # a measurement clearly past failure
FEWEST_EXAMPLES = 6


@storable("lstm-series")
@dataclass(frozen=True)
class LstmSeries:
    weights: LstmWeights | None = None  # None: history was too short to learn from
    window: int = 1
    noise_sd: float = 0.0  # of one step's rise
    lasting_sd: float = 0.0  # of the part of that error that stays with an asset

    def futures(
        self, time: Floats, values: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        if self.weights is None or len(time) < 2:
            return np.empty(0), np.empty((count, 0))
        paths = np.tile(step_means(time, values, time[-1:], np.arange(-self.window, 0)), (count, 1))
        lasting = self.lasting_sd * rng.standard_normal(count)
        for _ in range(MOST_STEPS):
            rise = STEP * self.weights.predict(_inputs(paths[:, -self.window :]))[:, 0]
            rise += lasting + self.noise_sd * rng.standard_normal(count)
            paths = np.column_stack([paths, paths[:, -1] + rise])
            if np.median(paths[:, -1]) > FAR_ENOUGH:
                break
        futures = paths[:, self.window :]
        return STEP * (np.arange(futures.shape[1]) + 0.5), futures


def step_means(time: Floats, values: Floats, now: Floats, steps: Ints) -> Floats:
    """The mean over each of `steps`, shape (now, steps). Step -1 ends at `now`; step 0 starts there."""
    within = (np.arange(10) + 0.5) / 10
    return np.interp(now[:, None, None] + STEP * (steps[:, None] + within), time, values).mean(axis=2)


def _inputs(means: Floats) -> Floats:
    """Each step's level, and its distance from the latest."""
    return np.stack([3 * (means - 0.5), (means - means[:, -1:]) / (2 * STEP)], axis=2)


def fit_lstm_series(
    series: Sequence[tuple[Floats, Floats]], options: NetworkOptions, seed: int
) -> LstmSeries:
    """A first network finds when to stop and how far it errs on held-out assets; a second learns from all."""
    from wearcast.models.networks.network import Network

    # Windows end on readings, so that interpolation brings nothing later into them.
    lives = [
        step_means(time, values, time[time + STEP <= time[-1]], np.arange(-options.window, 1))
        for time, values in series
        if len(time) and np.ptp(time) > STEP
    ]
    lengths = [len(life) for life in lives]
    if sum(lengths) < FEWEST_EXAMPLES:
        return LstmSeries()
    means = np.vstack(lives)
    inputs = _inputs(means[:, :-1])
    rises = np.diff(means[:, -2:]) / STEP
    held_out = deal_folds(lengths) == 0
    rng = np.random.default_rng(seed)

    trial, final = (Network("lstm", 2, 1, options.hidden, options.dropout, rng) for _ in range(2))
    learned, checked = ((inputs[rows], rises[rows]) for rows in (~held_out, held_out))
    final.learn((inputs, rises), None, trial.learn(learned, checked, options.iterations, rng), rng)

    errors = STEP * (checked[1] - trial.predict(checked[0])[0])[:, 0]
    owners = np.repeat(np.arange(len(lives)), lengths)[held_out]
    lasting = np.bincount(owners, errors)[owners] / np.bincount(owners)[owners]
    noise_sd, lasting_sd = (float(np.sqrt(np.mean(part**2))) for part in (errors - lasting, lasting))
    return LstmSeries(LstmWeights.of(final), options.window, noise_sd, lasting_sd)
