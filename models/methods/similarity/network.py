"""From an asset's comparisons with history's lives to the quantiles of its time left.

For each look at a life, the time that was left is regressed on the differences from the asset. A small
network supplies what a statistician would have to assume: the prior of each slope, how much each life counts,
which regression to believe, and the width and shape of the error.

differentiable.py holds the same network for torch, which trains it, and is the easier one to read.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from wearcast.models.core.arrays import Floats, Singles
from wearcast.models.core.forecast import AGE_SHARE
from wearcast.models.core.kernels import inlined, kernel
from wearcast.models.methods.similarity.library import (
    ALIGNMENT_SIZE,
    ALIGNMENTS,
    COMPARISON,
    IS_SUSPENDED,
    SITUATION,
    SIZE,
)

KNOTS = np.array([0.005, 0.02, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.98, 0.995])
NO_TIME_LEFT = float(np.log(AGE_SHARE))
NUMBERS = IS_SUSPENDED  # the first so many of a comparison are also given against the other lives'
WIDTH = 48
WIDE = 112
# A regression's prior: the mean of each slope, then its precision, then these
ERROR_SD, ERROR_WORTH, LIFE_WORTH, PRIOR = range(2 * SIZE, 2 * SIZE + 4)
EVIDENCE = 7
# An asset far from all of history must not throw the answer
FURTHEST = 6.0
MOST_LOG_SCALE = 1.0
# The answer: a centre and a scale to set beside the regressions', changes to their blend, and the knots' gaps
OWN_CENTRE, OWN_SCALE, STRETCH, SHIFT, ROUNDING, GAPS = range(6)
# The inputs and outputs of each layer, in the order of use
LAYERS = {
    "asset": (SITUATION + 3 * NUMBERS + 2, WIDE),
    "asset_to_life": (WIDE, WIDTH),
    "life": (COMPARISON + NUMBERS, WIDTH),
    "life_again": (WIDTH, WIDTH),
    "fleet": (WIDE + WIDTH, WIDE),
    "fleet_again": (WIDE, WIDE),
    "fleet_to_life": (WIDE, WIDTH // 2),
    "life_in_fleet": (WIDTH, WIDTH // 2),
    "say": (WIDTH // 2, 2 * ALIGNMENTS),
    "prior": (WIDE, ALIGNMENTS * PRIOR),
    "verdict": (WIDE + ALIGNMENTS * (EVIDENCE + 1) + WIDTH // 2, WIDE),
    "verdict_again": (WIDE, WIDE),
    "trust": (WIDE, ALIGNMENTS + 1),
    "answer": (WIDE, GAPS + len(KNOTS) - 1),
}


class Network:
    def __init__(self, weights: Mapping[str, NDArray[np.floating]]) -> None:
        self._layers = {
            name: (weights[name].astype(np.float32), weights[f"{name}.bias"].astype(np.float32))
            for name in LAYERS
        }

    def log_quantiles(self, lives: Floats, situation: Floats) -> Floats:
        """Of time left / age + AGE_SHARE, at KNOTS. `lives` has the shape (lives, COMPARISON)."""
        layer = self._layer
        (asset, each) = _inputs(lives, situation)
        asset = _relu(layer("asset", asset))
        each = _relu(layer("life_again", _relu(layer("life", each) + layer("asset_to_life", asset))))
        fleet = asset + layer("fleet_again", _relu(layer("fleet", np.concatenate([asset, _mean(each)]))))
        each = _relu(layer("life_in_fleet", each) + layer("fleet_to_life", fleet))
        centres, scales, evidence = _regressions(lives, layer("say", each), layer("prior", fleet))
        verdict = _relu(layer("verdict", np.concatenate([fleet, evidence, _mean(each)])))
        verdict += _relu(layer("verdict_again", verdict))
        return _quantiles(centres, scales, layer("trust", verdict), layer("answer", verdict))

    def _layer(self, name: str, inputs: Singles) -> Singles:
        weights, bias = self._layers[name]
        return inputs.dot(weights) + bias


def _relu(values: Singles) -> Singles:
    return np.maximum(values, 0, out=values)


def _mean(each: Singles) -> Singles:
    return np.add.reduce(each) / len(each)


@inlined
def _capped(value: float, limit: float, reach: float) -> float:
    """A factor between exp(±limit)."""
    return np.exp(limit * np.tanh(value / reach))


@kernel
def _inputs(lives: Floats, situation: Floats) -> tuple[Singles, Singles]:
    """For the asset, with a summary of the lives; and for each life."""
    count = len(lives)
    asset = np.empty(SITUATION + 3 * NUMBERS + 2, np.float32)
    each = np.empty((count, COMPARISON + NUMBERS), np.float32)
    means = np.zeros(NUMBERS)
    sds = np.full(NUMBERS, 1e-5)
    for k in range(count):
        for j in range(COMPARISON):
            each[k, j] = 3 * lives[k, j] / np.sqrt(1 + 6 * abs(lives[k, j]))
        for j in range(NUMBERS):
            means[j] += lives[k, j] / count
    for k in range(count):
        for j in range(NUMBERS):
            sds[j] += (lives[k, j] - means[j]) ** 2 / count
    for j in range(NUMBERS):
        sds[j], at = np.sqrt(sds[j]), SITUATION + j
        asset[at], asset[at + NUMBERS] = np.arcsinh(2 * means[j]), np.log(sds[j]) / 2 + 1
        asset[at + 2 * NUMBERS] = np.arcsinh(means[j] / (sds[j] + 0.01)) / 2
    for k in range(count):
        for j in range(NUMBERS):
            each[k, COMPARISON + j] = (lives[k, j] - means[j]) / sds[j]
    for j in range(SITUATION):
        asset[j] = situation[j]
    asset[-2], asset[-1] = np.log(count) / 2, 1 / count
    return asset, each


@kernel
def _regressions(lives: Floats, life_weights: Singles, priors: Singles) -> tuple[Floats, Floats, Singles]:
    """For each look its value at the asset and its sd; and how they fitted, and how far they agree."""
    centres = np.empty(ALIGNMENTS)
    scales = np.empty(ALIGNMENTS)
    evidence = np.empty(ALIGNMENTS * (EVIDENCE + 1), np.float32)
    rows = np.empty((len(lives), ALIGNMENT_SIZE))
    weights = np.empty(len(lives))
    for alignment in range(ALIGNMENTS):
        prior = priors[alignment * PRIOR :]
        for k in range(len(lives)):
            row = rows[k]
            for j in range(ALIGNMENT_SIZE):
                row[j] = lives[k, alignment * ALIGNMENT_SIZE + j]
            row[SIZE] += life_weights[k, ALIGNMENTS + alignment] * np.sqrt(
                min(max(row[0] ** 2 + row[1] ** 2, 1e-4), 1)
            )
            for j in range(SIZE):
                row[SIZE] -= row[j] * prior[j]
            weights[k] = 1 / (1 + _capped(life_weights[k, alignment], -6, 3))
        centres[alignment], scales[alignment] = _regression(
            rows, weights, prior, evidence[alignment * EVIDENCE :]
        )
    for alignment in range(ALIGNMENTS):
        evidence[ALIGNMENTS * EVIDENCE + alignment] = np.arcsinh(
            (centres[alignment] - centres.sum() / ALIGNMENTS) / scales[alignment]
        )
    return centres, scales, evidence


@kernel
def _regression(rows: Floats, weights: Floats, prior: Singles, evidence: Singles) -> tuple[float, float]:
    """Bayesian ridge regression of the last column on the others, at where those are 0. Spoils `rows`."""
    total = weights.sum()
    means = np.zeros(ALIGNMENT_SIZE)
    sums = np.zeros((SIZE + 2, SIZE + 2))
    for k in range(len(rows)):
        for j in range(ALIGNMENT_SIZE):
            means[j] += weights[k] / total * rows[k, j]
    for k in range(len(rows)):
        for i in range(ALIGNMENT_SIZE):
            rows[k, i] -= means[i]
            for j in range(i + 1):
                sums[i, j] += weights[k] * rows[k, i] * rows[k, j]
    # The two rows that are solved for
    left = SIZE
    asset = SIZE + 1
    for j in range(SIZE):
        spread = sums[j, j] / total + 0.1 * means[j] ** 2 + 1e-5
        sums[j, j] += spread * (0.02 + 5 * _capped(prior[SIZE + j], 6, 3))
        sums[asset, j] = means[j]
    for j in range(SIZE):  # Cholesky's method, which leaves those two rows half solved
        for i in range(j, SIZE + 2):
            for m in range(j):
                sums[i, j] -= sums[i, m] * sums[j, m]
            sums[i, j] = np.sqrt(sums[i, j]) if i == j else sums[i, j] / sums[j, j]
    slopes = np.empty(SIZE)
    centre = means[left]
    leverage = 1 / total
    squares = sums[left, left]
    for j in range(SIZE - 1, -1, -1):
        slopes[j] = sums[left, j] / sums[j, j]
        for i in range(j + 1, SIZE):
            slopes[j] -= sums[i, j] * slopes[i] / sums[j, j]
        centre -= slopes[j] * means[j]
        leverage = leverage + sums[asset, j] ** 2
        squares = squares - sums[left, j] ** 2
    centre = min(max(centre, -FURTHEST), FURTHEST)
    worth = _capped(prior[ERROR_WORTH], 6, 3)
    lives = _capped(prior[LIFE_WORTH], 1.5, 3)
    assumed = (0.2 * _capped(prior[ERROR_SD], 6, 3)) ** 2
    variance = (lives * squares + worth * assumed) / (lives * total + worth) + 1e-6
    skew = 0.0
    size = 0.0
    for k in range(len(rows)):
        miss = rows[k, left]
        for j in range(SIZE):
            miss -= rows[k, j] * slopes[j]
        miss /= np.sqrt(variance)
        skew = skew + weights[k] / total * miss**3
        size = size + weights[k] / total * abs(miss)
    found = (
        centre / 2,
        np.log(variance) / 4 + 1,
        np.log(leverage) / 2,
        np.log(total) / 2,
        np.log(squares / total + 1e-4) / 4 + 1,
        np.arcsinh(skew),
        size,
    )
    for j in range(EVIDENCE):
        evidence[j] = found[j]
    return centre, np.sqrt(variance * (1 + min(leverage, 10)))


@kernel
def _quantiles(centres: Floats, scales: Floats, trusts: Singles, answer: Singles) -> Floats:
    total = _capped(trusts[ALIGNMENTS], 4, 4)
    centre = total * answer[OWN_CENTRE]
    log_scale = total * (answer[OWN_SCALE] - 1)
    for alignment in range(ALIGNMENTS):
        trust = _capped(trusts[alignment], 4, 4)
        total = total + trust
        centre = centre + trust * centres[alignment]
        log_scale = log_scale + trust * np.log(scales[alignment])
    scale = np.exp(min(log_scale / total + answer[STRETCH], MOST_LOG_SCALE))
    logs = np.zeros(KNOTS.size)
    for k in range(1, KNOTS.size):
        logs[k] = logs[k - 1] + 0.55 * _capped(answer[GAPS + k - 1], 2, 2)
    middle = logs[KNOTS.size // 2]
    rounding = 0.3 * scale * _capped(answer[ROUNDING], 1, 1)
    for k in range(KNOTS.size):
        above = centre / total + scale * (answer[SHIFT] + logs[k] - middle) - NO_TIME_LEFT
        logs[k] = NO_TIME_LEFT + (above + np.sqrt(above**2 + rounding**2)) / 2
    return logs
