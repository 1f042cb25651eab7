"""The model of one window of readings, and the first passage of paths simulated from it."""

from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.kernels import kernel
from wearcast.models.kalman.algebra import (
    IDENTITY,
    Matrix,
    load,
    plus,
    root,
    sandwich,
    scaled,
    times,
)
from wearcast.models.kalman.em import fit_em
from wearcast.models.kalman.smoother import LinearModel, kalman_filter

MOST_ITERATIONS = 300
FIRST: Matrix = (1.0, 0.0, 0.0, 0.0)  # picks the first state
_FOLDINGS = np.geomspace(0.1, 10, 16)  # times that a rise may grow e-fold within the window


class Recipe(NamedTuple):
    structured: bool
    tolerance: float
    second_start: bool


class WindowFit(NamedTuple):
    model: LinearModel  # of the outputs divided by `unit`
    unit: float
    mean: Matrix  # of the state at the last output
    covariance: Matrix


@kernel
def on_grid(time: Floats, values: Floats, most: int) -> tuple[Floats, float]:
    """The readings at their usual spacing, ending at the last; NaN inside a gap. Also that spacing."""
    spacing = max(np.median(np.diff(time)), (time[-1] - time[0]) / (most - 1), 1e-12)
    grid = time[-1] - spacing * np.arange(int((time[-1] - time[0]) / spacing + 0.01), -1, -1)
    outputs = np.interp(grid, time, values)
    after = np.minimum(np.searchsorted(time, grid), len(time) - 1)
    nearest = np.minimum(np.abs(time[after] - grid), np.abs(grid - time[np.maximum(after - 1, 0)]))
    outputs[nearest > 0.6 * spacing] = np.nan
    return outputs, spacing


@kernel
def fit_window(outputs: Floats, recipe: Recipe) -> WindowFit:
    """EM from Gašperin's starting values (eq. 27), in units of the outputs' noise and from their level.

    From there EM stalls on a model that grows from zero, which is far too slow for a rise above a steady
    baseline. A second start describes such a rise, and the likelier result is kept.
    """
    known = outputs[~np.isnan(outputs)]
    unit = max(np.diff(known).std() / np.sqrt(2), 1e-4)
    start = LinearModel((1.0, 1.0, 0.0, 1.0), IDENTITY, FIRST, 1.0, scaled(FIRST, known[0] / unit), IDENTITY)
    model, path = fit_em(start, outputs / unit, recipe.structured, recipe.tolerance, MOST_ITERATIONS)
    if recipe.second_start:
        start = _rise_above_baseline(outputs / unit)
        other, rival = fit_em(start, outputs / unit, recipe.structured, recipe.tolerance, MOST_ITERATIONS)
        model = other if rival[-1] > path[-1] else model
    means, covariances, _ = kalman_filter(model, outputs / unit)
    return WindowFit(model, unit, load(means, -1), load(covariances, -1))


@kernel
def _rise_above_baseline(outputs: Floats) -> LinearModel:
    """The least-squares curve y = baseline + size × growthᵗ, as a model whose second state is constant."""
    steps = np.flatnonzero(~np.isnan(outputs))
    y = outputs[steps]
    best = -1.0
    found = (1.0, 0.0, 0.0)
    for foldings in _FOLDINGS:
        curve = np.exp(foldings * steps / len(outputs))
        centred = curve - curve.mean()
        shared = np.sum(centred * y)
        spread = np.sum(centred**2)
        if shared**2 / spread > best:
            best = shared**2 / spread
            size = shared / spread
            found = np.exp(foldings / len(outputs)), size, y.mean() - size * curve.mean()
    growth, size, baseline = found
    first = (baseline + size, 0.0, (1 - growth) * baseline, 0.0)
    return LinearModel(
        (growth, 1.0, 0.0, 1.0), (0.1, 0.0, 0.0, 1e-6), FIRST, 1.0, first, (1.0, 0.0, 0.0, 1e-4)
    )


@kernel
def level(fit: WindowFit) -> tuple[float, float]:
    """Mean and sd of the last output without its noise."""
    output = fit.model.output
    return fit.unit * times(output, fit.mean)[0], fit.unit * max(
        sandwich(output, fit.covariance)[0], 0.0
    ) ** 0.5


def eigenvalue(fit: WindowFit) -> float:
    """The largest modulus of A's eigenvalues. Above 1, the model grows."""
    return float(np.abs(np.linalg.eigvals(np.reshape(fit.model.transition, (2, 2)))).max())


@kernel
def _scattered(mean: Matrix, factor: Matrix, rng: np.random.Generator) -> Matrix:
    return plus(mean, times(factor, (rng.standard_normal(), 0.0, rng.standard_normal(), 0.0)))


@kernel
def first_passage(
    fit: WindowFit, limits: Floats, noisy: bool, steps: int, rng: np.random.Generator
) -> Floats:
    """For each limit, the steps that one simulated path takes to reach it; inf if more than `steps`.

    With `noisy`, the output's own noise can trip the limit.
    """
    model = fit.model
    passage = np.full(len(limits), np.inf)
    state_root = root(fit.covariance)
    shocks = root(model.process_noise)
    noise_sd = np.sqrt(model.output_noise) if noisy else 0.0
    for path, limit in enumerate(limits / fit.unit):
        state = _scattered(fit.mean, state_root, rng)
        before = times(model.output, state)[0]
        if before >= limit:
            passage[path] = 0.0
            continue
        for step in range(steps):
            state = _scattered(times(model.transition, state), shocks, rng)
            output = times(model.output, state)[0] + noise_sd * rng.standard_normal()
            if output >= limit:
                passage[path] = step + (limit - before) / (output - before)
                break
            before = output
    return passage
