"""Learn the curve, the lifetimes and the deviations from history."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.paths import binned, isotonic, white_noise
from wearcast.models.laws.learned.deviations import Deviations, Sample, fit_deviations
from wearcast.models.laws.learned.law import LearnedLaw
from wearcast.models.lifetimes.log_t import fit_lifetimes

Path = tuple[Floats, Floats]  # time since the law's start, and wear
STAGES = np.linspace(0, 1, 201)
BINS = 20
MOST_SAMPLES = 60
FEW_LIVES_SPREAD = 0.4  # of log life, added in proportion to 1 / lives
FEW_LIVES_SHAPE = 0.25  # of wear, in proportion to 1 / lives^1.5
FAR_ENOUGH = 0.3  # of its life: from here a suspended life's wear tells how long it would have lasted


def fit_learned_law(paths: Sequence[Path], ends: Floats, failed: Bools, has_threshold: bool) -> LearnedLaw:
    whole = [k for k, (time, _) in enumerate(paths) if failed[k] and len(time) >= 2 and ends[k] > 0]
    if not whole:
        raise InputError(
            "The learned law needs a life in history that failed, with two wear readings or more."
        )
    staged = [(paths[k][0] / ends[k], paths[k][1]) for k in whole]
    curve = fleet_curve(staged, has_threshold)
    if has_threshold:
        ends, failed = completed(paths, ends, failed, curve)
        whole += [k for k in np.flatnonzero(failed).tolist() if k not in whole and len(paths[k][0]) >= 2]
    lifetimes = fit_lifetimes(ends, failed)
    whole = whole[:: len(whole) // MOST_SAMPLES + 1]
    # The curve was fitted to these same lives, so a new one will stray further than they do.
    n = len(staged)
    inflation = np.sqrt((n + 1) / (n - 1)) if n > 1 else 1.0
    samples = [_sample(paths[k][0] / ends[k], paths[k][1], curve, inflation) for k in whole]
    white = white_noise([(time, wear - np.interp(time, STAGES, curve)) for time, wear in staged])
    deviations = fit_deviations(samples, white, has_end_offset=not has_threshold)
    lifetimes = replace(lifetimes, spread=float(np.hypot(lifetimes.spread, FEW_LIVES_SPREAD / failed.sum())))
    deviations = _widened(deviations, n, lifetimes.spread)
    slope, unexplained = _start_effect(np.log(ends[whole]), np.array([s.deviation[0] for s in samples]))
    return LearnedLaw(curve, lifetimes, replace(deviations, start=deviations.start * unexplained), slope)


def _widened(deviations: Deviations, lives: int, life_spread: float) -> Deviations:
    """Allow for a curve learned from few lives, whose every bend may be an accident of theirs."""
    shape, own = FEW_LIVES_SHAPE / max(lives, 1.5) ** 1.5, deviations.error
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


def fleet_curve(staged: Sequence[Path], ends_at_one: bool) -> Floats:
    """The mean path on the life scale, smoothed as best predicts a life left out, and made to rise."""
    from scipy.linalg import solveh_banded

    each = np.array([_on_stages(*path) for path in staged])
    mean, n, size = each.mean(axis=0), len(each), len(STAGES)
    differences = np.diff(np.eye(size), 2, axis=0)
    penalty = differences.T @ differences
    bands = np.array([np.pad(np.diag(penalty, k), (k, 0)) for k in (2, 1, 0)])

    def smoothed(values: Floats, stiffness: float) -> Floats:
        return solveh_banded(stiffness * bands + np.array([[0], [0], [1]]), values)

    stiffnesses = 10.0 ** np.arange(0, 6.5, 0.5)
    others = ((n * mean - each) / max(n - 1, 1)).T
    errors = np.array([np.mean((smoothed(others, s) - each.T) ** 2) for s in stiffnesses])
    stiffness = stiffnesses[errors <= errors.min() * (1 + 0.02 / n)][-1] if n > 1 else 1e3
    curve = isotonic(smoothed(mean, stiffness)) + 0.005 * (STAGES - 1)
    return (
        curve + (1 - curve[-1]) * STAGES**4
        if ends_at_one and curve[-1] < 1
        else curve / (curve[-1] if ends_at_one else 1)
    )


def _on_stages(stage: Floats, wear: Floats) -> Floats:
    """Dense readings are averaged; sparse ones are joined by a curve that does not overshoot."""
    from scipy.interpolate import PchipInterpolator

    inner_stage, inner = binned(stage[1:-1], wear[1:-1], len(STAGES))
    stage, first = np.unique(np.concatenate([stage[:1], inner_stage, stage[-1:]]), return_index=True)
    wear = np.concatenate([wear[:1], inner, wear[-1:]])[first]
    return PchipInterpolator(stage, wear)(STAGES.clip(stage[0], stage[-1]))


def completed(paths: Sequence[Path], ends: Floats, failed: Bools, curve: Floats) -> tuple[Floats, Bools]:
    """Carry a suspended life on along the curve where it got far enough; any other stays censored."""
    ends, failed = ends.copy(), failed.copy()
    for k in np.flatnonzero(~failed).tolist():
        time, wear = paths[k]
        stage = (
            np.interp(wear[-1], np.maximum.accumulate(curve), np.linspace(0, 1, len(curve)))
            if len(time)
            else 0.0
        )
        if stage >= FAR_ENOUGH and wear[-1] >= FAR_ENOUGH / 2:
            ends[k], failed[k] = max(time[-1] / stage, ends[k]), True
    return ends, failed


def _sample(stage: Floats, wear: Floats, curve: Floats, inflation: float) -> Sample:
    inside = stage <= max(1.0, stage[0])
    stage, wear = stage[inside].clip(0, 1), wear[inside]
    level, slope = np.interp(stage, STAGES, curve), np.interp(stage, STAGES, np.gradient(curve, STAGES))
    stage, means = binned(stage, np.column_stack([level, slope, (wear - level) * inflation]), BINS)
    return Sample(stage, means[:, 0], means[:, 1], means[:, 2], np.full(len(stage), len(wear) / len(stage)))


def _start_effect(log_lives: Floats, offsets: Floats) -> tuple[float, float]:
    """Slope of the start offset on log life, shrunk where lives are few; and the share of its sd left."""
    n = len(offsets)
    if n < 4 or log_lives.std() == 0 or offsets.std() == 0:
        return 0.0, 1.0
    r = np.corrcoef(log_lives, offsets)[0, 1] * n / (n + 8)
    return float(r * offsets.std() / log_lives.std()), float(np.sqrt(1 - r * r))
