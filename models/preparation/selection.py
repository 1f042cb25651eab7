"""Which features follow wear. All four criteria run from 0 to 1, and are computed on history alone.

correlation      mean over lives of Pearson's r with wear (with age where wear is never measured), unsigned
monotonicity     mean over lives of |Σ sign(Δx)| / (n - 1), on the path averaged into at most 20 points
trendability     the smallest |r| between two lives' paths on a common life scale
prognosability   exp(-sd of final values / mean |first - final|)
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wearcast.models.core.arrays import Bools, Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.options.core import CRITERIA, SelectionOptions
from wearcast.models.core.paths import binned, correlations, regridded
from wearcast.models.core.storable import storable

POINTS = 20
KEPT_BY_DEFAULT = 3


@storable("feature-score")
@dataclass(frozen=True)
class FeatureScore:
    name: str
    correlation: float
    monotonicity: float
    trendability: float
    prognosability: float
    score: float
    kept: bool
    reason: str
    usable: bool = True  # not constant, a near-duplicate, an operating condition or a sign of another part
    read_by: tuple[str, ...] = ()  # the parts of a fitted model


def score_features(
    lives: Sequence[Life],
    failed: Bools,
    options: SelectionOptions,
    conditions: Sequence[str] = (),
    unrelated: Mapping[str, str] | None = None,
) -> tuple[FeatureScore, ...]:
    """Every sensor column, best first. `unrelated` holds those that do not tell of this part, and why."""
    names = sorted({name for life in lives for name in life.sensors})
    if not names:
        return ()
    matrices = [life.matrix(names) for life in lives]
    paths = np.array([_common_scale(life.time, values) for life, values in zip(lives, matrices, strict=True)])
    whole = paths[failed] if failed.sum() >= 2 else paths
    criteria = {
        "correlation": _correlation(lives, matrices),
        "monotonicity": np.mean([monotonicity(m) for m in matrices], axis=0),
        "trendability": trendability(whole),
        "prognosability": prognosability(whole),
    }
    scores = np.mean([criteria[name] for name in options.criteria], axis=0).round(9)
    pooled = np.vstack(matrices)
    pooled = pooled[:: len(pooled) // 20_000 + 1]
    similar = np.abs(_correlations(pooled))
    ranking: list[FeatureScore] = []
    usable: list[int] = []
    for k in np.argsort(-scores, kind="stable"):
        twin = next((j for j in usable if similar[k, j] > options.duplicate_above), None)
        if names[k] in conditions:
            reason = "an operating condition, not a sign of wear"
        elif unrelated and names[k] in unrelated:
            reason = unrelated[names[k]]
        elif _is_constant(pooled[:, k]):
            reason = "constant"
        elif twin is not None:
            reason = f"a near-duplicate of {names[twin]} (|r| = {similar[k, twin]:.3f})"
        else:
            usable.append(k)
            reason = f"ranks {len(usable)} by {', '.join(options.criteria)}"
        is_usable = k in usable[-1:]
        kept = is_usable and len(usable) <= (options.keep or KEPT_BY_DEFAULT)
        a, b, c, d = (float(criteria[name][k]) for name in CRITERIA)
        ranking.append(FeatureScore(names[k], a, b, c, d, float(scores[k]), kept, reason, is_usable))
    return tuple(sorted(ranking, key=lambda score: not score.usable))


def monotonicity(values: Floats) -> Floats:
    """Of each column of one life."""
    steps = np.diff(binned(np.arange(len(values), dtype=float), values, POINTS)[1], axis=0)
    return np.abs(np.nansum(np.sign(steps), axis=0)) / np.maximum(np.isfinite(steps).sum(axis=0), 1)


def trendability(paths: Floats) -> Floats:
    """`paths` has shape (lives, points, features)."""
    paths = paths[:: len(paths) // 300 + 1]
    return np.array([np.abs(_correlations(paths[:, :, k].T)).min() for k in range(paths.shape[2])])


def prognosability(paths: Floats) -> Floats:
    scores = np.zeros(paths.shape[2])
    for k in range(len(scores)):
        first, final = paths[np.isfinite(paths[:, 0, k])][:, [0, -1], k].T
        if np.any(first != final):
            scores[k] = np.exp(-final.std() / np.abs(first - final).mean())
    return scores


def _correlation(lives: Sequence[Life], matrices: Sequence[Floats]) -> Floats:
    measured = [np.isfinite(life.wear).sum() >= 2 for life in lives]
    each = [
        correlations(values, life.interpolated_wear() if has_wear else life.time)
        for life, values, has_wear in zip(lives, matrices, measured, strict=True)
        if has_wear or not any(measured)
    ]
    return np.abs(np.mean(each, axis=0))


def _common_scale(time: Floats, values: Floats) -> Floats:
    """Each column at POINTS equal shares of the life."""
    grid = np.linspace(time[0], time[-1], POINTS)
    return regridded(*binned(time, values, POINTS), grid)


def _correlations(values: Floats) -> Floats:
    """Between columns; a missing value counts as the column's mean, and a constant column correlates 0."""
    known = np.isfinite(values)
    means = np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, values - means, 0)
    sizes = np.linalg.norm(centred, axis=0)
    centred /= np.where(sizes > 1e-12 * np.abs(means) * np.sqrt(len(values)), sizes, np.inf)
    return centred.T @ centred


def _is_constant(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return len(known) < 2 or bool(np.ptp(known) <= 1e-9 * np.abs(known).max())
