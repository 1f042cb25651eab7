"""Learn the curve, the lifetimes and the deviations from history."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.paths import binned, white_noise
from wearcast.models.laws.learned.deviations import Deviations, Sample, fit_deviations
from wearcast.models.laws.learned.law import LearnedLaw
from wearcast.models.lifetimes.distribution import LifeDistribution
from wearcast.models.lifetimes.log_t import Lifetimes

Path = tuple[Floats, Floats]  # time and wear
STAGES = np.linspace(0, 1, 201)
BINS = 20
MOST_SAMPLES = 60
LIFE_DOF = 6.0
LEAST_SEEN = 0.1  # of the lives, for their mean path to count
FEW_LIVES_SHAPE = 0.25  # of wear, in proportion to 1 / lives^1.5


def fit_learned_law(
    paths: Sequence[Path], ends: Floats, failed: Bools, life: LifeDistribution | None, has_threshold: bool
) -> LearnedLaw:
    whole = [k for k, (time, _) in enumerate(paths) if failed[k] and len(time) >= 2 and ends[k] > 0]
    if not whole or life is None:
        raise InputError(
            "The learned law needs a life in history that failed, with two wear readings or more."
        )
    staged = [(paths[k][0] / ends[k], paths[k][1]) for k in whole]
    each, unseen = _extended(np.array([_on_stages(*path) for path in staged]))
    curve = fleet_curve(each, has_threshold)
    lifetimes = rate_prior(life)
    whole = whole[:: len(whole) // MOST_SAMPLES + 1]
    # The curve was fitted to these same lives, so a new one will stray further than they do.
    n = len(staged)
    inflation = np.sqrt((n + 1) / (n - 1)) if n > 1 else 1.0
    samples = [_sample(paths[k][0] / ends[k], paths[k][1], curve, inflation) for k in whole]
    white = white_noise([(time, wear - np.interp(time, STAGES, curve)) for time, wear in staged])
    deviations = fit_deviations(samples, white, has_end_offset=not has_threshold)
    deviations = _widened(deviations, n, lifetimes.spread)
    slope, unexplained = _start_effect(np.log(ends[whole]), np.array([s.deviation[0] for s in samples]))
    return LearnedLaw(
        curve,
        lifetimes,
        replace(deviations, start=deviations.start * unexplained),
        slope,
        unseen=unseen,
    )


def rate_prior(life: LifeDistribution) -> Lifetimes:
    """The log-t that matches its middle."""
    low, centre, high = np.log(life.remaining(0.0, np.array([0.15, 0.5, 0.85])))
    return Lifetimes(float(centre), float(high - low) / (2 * 1.13), LIFE_DOF)  # t's 85% point


def _widened(deviations: Deviations, lives: int, life_spread: float) -> Deviations:
    """Allow for a curve learned from few lives, whose every bend may be an accident of theirs."""
    shape = FEW_LIVES_SHAPE / max(lives, 1.5) ** 1.5
    own = deviations.error
    memory = (own**2 * deviations.memory + shape**2 * 0.3) / (own**2 + shape**2)
    # Progress cannot wander more than the lifetimes differ.
    excess = np.sqrt(max(deviations.life_variance() / (0.8 * life_spread**2), 1.0))
    return replace(
        deviations,
        start=float(np.hypot(deviations.start, shape)),
        error=float(np.hypot(own, shape)),
        memory=memory,
        jitter=deviations.jitter / excess,
        wander=deviations.wander / excess,
    )


def fleet_curve(each: Floats, ends_at_one: bool) -> Floats:
    """The mean path on the life scale, smoothed as best predicts a life left out, and made to rise."""
    from scipy.optimize import isotonic_regression

    bends, modes = _bending_modes()
    n = len(each)
    own = each @ modes
    stiffnesses = 10.0 ** np.arange(0, 6.5, 0.5)
    mean = own.mean(axis=0)
    others = (n * mean - own) / max(n - 1, 1)
    errors = np.array([np.mean((others / (1 + s * bends) - own) ** 2) for s in stiffnesses])
    stiffness = stiffnesses[errors <= errors.min() * (1 + 0.02 / n)][-1] if n > 1 else 1e3
    curve = isotonic_regression(modes @ (mean / (1 + stiffness * bends))).x + 0.005 * (STAGES - 1)
    return (
        curve + (1 - curve[-1]) * STAGES**4
        if ends_at_one and curve[-1] < 1
        else curve / (curve[-1] if ends_at_one else 1)
    )


@cache
def _bending_modes() -> tuple[Floats, Floats]:
    """Of the penalty on a curve's second differences. Smoothing shrinks each mode by itself."""
    differences = np.diff(np.eye(len(STAGES)), 2, axis=0)
    return np.linalg.eigh(differences.T @ differences)


def _on_stages(stage: Floats, wear: Floats) -> Floats:
    """Dense readings are averaged."""
    inner_stage, inner = binned(stage[1:-1], wear[1:-1], len(STAGES))
    stage, first = np.unique(np.concatenate([stage[:1], inner_stage, stage[-1:]]), return_index=True)
    wear = np.concatenate([wear[:1], inner, wear[-1:]])[first]
    path = np.interp(STAGES, stage, wear)
    return np.where(min(stage[0] - STAGES[2], STAGES[-3]) > STAGES, np.nan, path)


def _extended(paths: Floats) -> tuple[Floats, float]:
    """Before its first reading a path follows the others; and the stage before which too few were seen.

    There it goes on along their earliest slope.
    """
    rises = np.diff(paths, axis=1)
    seen = np.isfinite(rises).sum(axis=0)
    mean = np.nansum(rises, axis=0) / np.maximum(seen, 1)
    first = int(np.argmax(seen > LEAST_SEEN * len(paths)))
    mean[:first] = max(mean[first : first + len(STAGES) // 5].mean(), 0)
    rises[:, :first] = np.nan
    to_end = np.cumsum(np.where(np.isnan(rises), mean, rises)[:, ::-1], axis=1)[:, ::-1]
    return paths[:, -1:] - np.pad(to_end, ((0, 0), (0, 1))), float(STAGES[first])


def _sample(stage: Floats, wear: Floats, curve: Floats, inflation: float) -> Sample:
    inside = stage <= max(1.0, stage[0])
    stage = stage[inside].clip(0, 1)
    wear = wear[inside]
    level = np.interp(stage, STAGES, curve)
    slope = np.interp(stage, STAGES, np.gradient(curve, STAGES))
    stage, means = binned(stage, np.column_stack([level, slope, (wear - level) * inflation]), BINS)
    return Sample(stage, means[:, 0], means[:, 1], means[:, 2], np.full(len(stage), len(wear) / len(stage)))


def _start_effect(log_lives: Floats, offsets: Floats) -> tuple[float, float]:
    """Slope of the start offset on log life, shrunk where lives are few; and the share of its sd left."""
    n = len(offsets)
    if n < 4 or log_lives.std() == 0 or offsets.std() == 0:
        return 0.0, 1.0
    r = np.corrcoef(log_lives, offsets)[0, 1] * n / (n + 8)
    return float(r * offsets.std() / log_lives.std()), float(np.sqrt(1 - r * r))
